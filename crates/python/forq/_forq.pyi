from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from typing import Any, final

__all__ = ["VERSION", "Program", "ProgramWithInput", "ResultIterator", "compile"]

VERSION: str

def compile(
    program: str,
    args: object,
    functions: Sequence[tuple[str, int, Callable[..., Any]]],
    dialect: str,
    timeout: float | None,
) -> Program: ...
@final
class Program:
    @property
    def program_string(self) -> str: ...
    def with_args(self, args: dict[str, Any]) -> Program: ...
    def input_value(self, value: Any) -> ProgramWithInput: ...
    def input_values(self, values: Iterable[Any]) -> ProgramWithInput: ...
    def input_text(
        self, text: str | bytes | bytearray, *, slurp: bool = False, format: str | None = None, threads: int = 1
    ) -> ProgramWithInput: ...
    def input_file(
        self,
        path: str | bytes | PathLike[str] | PathLike[bytes],
        *,
        slurp: bool = False,
        format: str | None = None,
        threads: int = 1,
    ) -> ProgramWithInput: ...
    def input(self, value: Any = ..., text: str | bytes | bytearray = ...) -> ProgramWithInput: ...
    def transform(
        self,
        value: Any = ...,
        text: str | bytes | bytearray = ...,
        text_output: bool = False,
        multiple_output: bool = False,
    ) -> Any: ...

@final
class ProgramWithInput:
    def first(self) -> Any: ...
    def all(self) -> list[Any]: ...
    def text(self) -> str: ...
    def dump(self, format: str) -> Any: ...
    def __iter__(self) -> ResultIterator: ...

@final
class ResultIterator:
    def __iter__(self) -> ResultIterator: ...
    def __next__(self) -> Any: ...
