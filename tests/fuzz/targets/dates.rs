//! A layout and a date, a line each: any pair is safe, and the quick ISO 8601 code agrees with the general one.
#![no_main]

use std::sync::LazyLock;

const CHECK: &str = r#". as [$layout, $date] | "%Y-%m-%dT%H:%M:%SZ" as $iso
    | [$date | strptime($layout)?, fromjson?, fromtimestamp?] as $times
    | [$times[] | mktime?, torfc3339?, gmtime?, localtime?, strftime($layout)?, strflocaltime($layout)?]
    | [$date | fromdate?] == [$date | (strptime($iso) | mktime)?]
      and all($times[]; [todate?] == [strftime($iso)?])"#;

static PROGRAM: LazyLock<forq::Program> = LazyLock::new(|| forq::Program::compile(CHECK).unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| forq_fuzz::assert_holds(
    &PROGRAM,
    &forq_fuzz::fields::<2>(bytes)
));
