# Selecting, repeating and cutting short.

def select(condition): if condition then . else empty end;
def error(message): message | error;
def halt_error: halt_error(5);
def debug(messages): (messages | debug | empty), .;

def values: select(. != null);
def nulls: select(. == null);
def booleans: select(type == "boolean");
def numbers: select(type == "number");
def strings: select(type == "string");
def arrays: select(type == "array");
def objects: select(type == "object");
def iterables: select(_is_iterable);
def scalars: select(_is_iterable | not);
def finites: select(isfinite);
def normals: select(isnormal);

def range($end): range(0; $end);

# Every round starts from the same input, whatever the manual says.
def repeat(f): def again: f, again; again;
def until(finished; step): def loop: if finished then . else step | loop end; loop;
def while(unfinished; step): def loop: if unfinished then ., (step | loop) else empty end; loop;

def recurse(children): def visit: ., (children | visit); visit;
def recurse(children; wanted): recurse(children | select(wanted));
def recurse: _fast(_descendants; recurse(.[]?));
def recurse_down: recurse;

def first(f): label $found | f | ., break $found;
def last(f): reduce f as $item ([]; .[0] = $item) | .[] as $latest | $latest;
def isempty(f): first((f | false), true);

# The compiler's `demand` pass knows this way of counting down.
def limit($count; f):
  if $count > 0 then
    label $enough
    | foreach f as $item ($count; . - 1; if . > 0 then $item else $item, break $enough end)
  elif $count == 0 then empty
  else error("limit doesn't support negative count")
  end;

def skip($count; f):
  if $count > 0 then foreach f as $item ($count; . - 1; select(. < 0) | $item)
  elif $count == 0 then f
  else error("skip doesn't support negative count")
  end;

def nth($position; f):
  if $position < 0 then error("nth doesn't support negative indices") end | first(skip($position; f));

def any(f; condition): first((f | condition or empty), false);
def any(condition): any(.[]; condition);
def any: any(.);
def all(f; condition): first((f | condition and empty), true);
def all(condition): all(.[]; condition);
def all: all(.);

def IN(candidates): any(candidates == .; .);
def IN(f; candidates): any(f == candidates; .);
