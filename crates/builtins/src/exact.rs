//! The builtins that `--exact-ints` changes.

use forq_value::{Error, Result, Value, exact};
use forq_vm::Body::Args0;
use forq_vm::{Layer, Native};

pub(crate) const LAYER: Layer = Layer {
    natives: &[&[
        Native::new("floor", Args0(|input| round(input, f64::floor))),
        Native::new("ceil", Args0(|input| round(input, f64::ceil))),
        Native::new("round", Args0(|input| round(input, f64::round))),
        Native::new("trunc", Args0(|input| round(input, f64::trunc))),
    ]],
    prelude: &[r#"
def add: add(.[]);
def range($from; $upto):
  if ($from | type) == "number" and ($upto | type) == "number"
  then $from | while(. < $upto or ($upto | isnan); . + 1)
  else error("Range bounds must be numeric")
  end;"#],
};

fn round(input: Value, round: fn(f64) -> f64) -> Result {
    match input.as_f64() {
        Some(_) if exact::is_integer(&input) => Ok(input),
        Some(number) => Ok(round(number).into()),
        None => Err(Error::about(&input, "number required")),
    }
}
