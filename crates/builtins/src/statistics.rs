//! Percentiles.

use forq_value::{Error, Result, Value};
use forq_vm::Body::Args1;
use forq_vm::Native;

pub(crate) static NATIVES: &[Native] = &[Native::new("percentile", Args1(percentile))];

/// Interpolates between the two nearest ranks, with the arithmetic of NumPy's default method.
fn percentile(input: Value, percent: &Value) -> Result {
    let Some(share) = percent.as_f64().filter(|p| (0.0..=100.0).contains(p)) else {
        return Err(Error::about(percent, "is not a percentage from 0 to 100"));
    };
    let Some(array) = input.as_array() else {
        return Err(Error::about(&input, "is not an array of numbers"));
    };
    let number = |item: Value| {
        item.as_f64()
            .ok_or_else(|| Error::about(&item, "is not a number"))
    };
    let mut numbers = array.iter().map(number).collect::<Result<Vec<f64>>>()?;
    if numbers.is_empty() {
        return Ok(Value::NULL);
    } else if numbers.iter().any(|number| number.is_nan()) {
        return Ok(f64::NAN.into());
    }
    let rank = (numbers.len() - 1) as f64 * (share / 100.0);
    let (_, &mut low, higher) = numbers.select_nth_unstable_by(rank as usize, f64::total_cmp);
    let high = higher.iter().copied().reduce(f64::min).unwrap_or(low);
    let weight = rank.fract();
    Ok(Value::whole(if weight == 0.0 || low == high {
        low
    } else if weight < 0.5 {
        low + (high - low) * weight
    } else {
        high - (high - low) * (1.0 - weight)
    }))
}
