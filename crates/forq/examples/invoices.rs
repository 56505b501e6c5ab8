//! Adds a function to the language, and runs one program on two threads: `cargo run -p forq --example invoices`.

use std::thread;

use forq::{Compiler, Error, RunError, Value};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let program = Compiler::new()
        .variable("vat", &Value::from(0.25))
        .function("money", 1, |amount, arguments| {
            match (amount.as_f64(), arguments[0].as_string()) {
                (Some(amount), Some(currency)) => {
                    Ok(format!("{amount:.2} {}", currency.to_str()).into())
                }
                _ => Err(Error::new("money needs a number and a currency")),
            }
        })
        .compile(r#"{id, total: (.net * (1 + $vat) | money("EUR"))}"#)?;

    let print_totals = |invoices: &'static str| -> Result<(), RunError> {
        for total in program.run_bytes(invoices.as_bytes()) {
            println!("{}", total?);
        }
        Ok(())
    };
    thread::scope(|scope| {
        let other = scope.spawn(|| print_totals(r#"{"id": 1, "net": 80} {"id": 2, "net": 9.2}"#));
        print_totals(r#"{"id": 3, "net": 14}"#)
            .and(other.join().expect("the other thread panicked"))
    })?;
    Ok(())
}
