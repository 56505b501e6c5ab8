//! `--check`: compiles a program, and reports its errors or its likely mistakes.

use forq::unstable::explain::{Explanation, Snippet, escaped};
use forq::unstable::runtime::Environment;

use crate::console::Console;
use crate::status;

/// Gives the exit status. A warning does not change it.
pub fn run(text: &str, environment: &Environment, console: &mut Console) -> i32 {
    match forq_assist::check(text, environment) {
        Ok(warnings) => {
            for warning in warnings {
                console.say(&format!("warning: {}", escaped(&warning.message)));
                console.explain(&Explanation {
                    snippets: vec![Snippet::of_site(&warning.site, warning.site.span)],
                    ..Explanation::default()
                });
            }
            0
        }
        Err(diagnostics) => {
            console.compile_error(&diagnostics);
            status::COMPILE
        }
    }
}
