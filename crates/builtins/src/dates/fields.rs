//! A broken-down time.

use forq_value::{Array, Value};

/// The fields of C's `struct tm` that jq shows, counted as C counts them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fields {
    /// Since [`Self::BASE_YEAR`].
    pub year: i32,
    /// From 0.
    pub month: i32,
    pub day: i32,
    pub hour: i32,
    pub minute: i32,
    pub second: i32,
    /// From 0, which is Sunday.
    pub weekday: i32,
    /// From 0.
    pub year_day: i32,
}

impl Fields {
    pub const BASE_YEAR: i32 = 1900;
    /// What jq starts to parse into, with its marks for a weekday and a day of the year that the format does not settle.
    pub const UNPARSED: Self = Self {
        year: 0,
        month: 0,
        day: 0,
        hour: 0,
        minute: 0,
        second: 0,
        weekday: 8,
        year_day: 367,
    };

    /// The array that jq shows, with `fraction` added to its seconds.
    pub fn to_array(self, fraction: f64) -> Array {
        Array::from([
            (i64::from(self.year) + i64::from(Self::BASE_YEAR)).into(),
            self.month.into(),
            self.day.into(),
            self.hour.into(),
            self.minute.into(),
            Value::whole(f64::from(self.second) + fraction),
            self.weekday.into(),
            self.year_day.into(),
        ])
    }

    /// `None` unless each element that counts is a number. Those that are missing are zero, as C counts them.
    pub fn from_array(array: &Array) -> Option<Self> {
        let field = |index, base: i32| match array.get(index) {
            Some(item) => {
                let number = item.as_f64().filter(|number| !number.is_nan())?;
                Some((number - f64::from(base)) as i32)
            }
            None => Some(0),
        };
        Some(Self {
            year: field(0, Self::BASE_YEAR)?,
            month: field(1, 0)?,
            day: field(2, 0)?,
            hour: field(3, 0)?,
            minute: field(4, 0)?,
            second: field(5, 0)?,
            weekday: field(6, 0)?,
            year_day: field(7, 0)?,
        })
    }
}
