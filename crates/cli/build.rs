//! Links release builds statically where glibc's archives are installed, which nearly halves the start-up time.
//!
//! The usual switch, `-C target-feature=+crt-static`, cannot be set for one package, breaks procedural macros when it
//! is set for all, and fails where the archives are missing. So the linker is shown a folder in which the shared
//! libraries that Rust asks for are scripts that name the archives. `FORQ_LINK=dynamic` turns this off.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

const STACK_BYTES: usize = 8 << 20;

fn main() {
    println!("cargo::rerun-if-env-changed=FORQ_LINK");
    let setting = |name| env::var(name).unwrap_or_default();
    // Windows gives the main thread less stack than other systems do.
    match (
        &*setting("CARGO_CFG_TARGET_OS"),
        &*setting("CARGO_CFG_TARGET_ENV"),
    ) {
        ("windows", "msvc") => println!("cargo::rustc-link-arg-bins=/STACK:{STACK_BYTES}"),
        ("windows", _) => println!("cargo::rustc-link-arg-bins=-Wl,--stack,{STACK_BYTES}"),
        _ => {}
    }
    let is_wanted = setting("PROFILE") == "release"
        && setting("FORQ_LINK") != "dynamic"
        && setting("TARGET").ends_with("-linux-gnu")
        && setting("TARGET") == setting("HOST")
        && !setting("CARGO_CFG_TARGET_FEATURE").contains("crt-static")
        && setting("CARGO_CFG_SANITIZE").is_empty();
    if is_wanted {
        static_arguments()
            .into_iter()
            .flatten()
            .for_each(|argument| println!("cargo::rustc-link-arg-bins={argument}"));
    }
}

/// The linker's extra arguments, if an empty program links and runs with them.
fn static_arguments() -> Option<[String; 3]> {
    let folder = PathBuf::from(env::var_os("OUT_DIR")?);
    let c = "-l:libc.a -l:libgcc.a -l:libgcc_eh.a";
    for (library, archives) in [("c", c), ("gcc_s", c), ("m", "-l:libm.a")] {
        fs::write(
            folder.join(format!("lib{library}.so")),
            format!("GROUP({archives})\n"),
        )
        .ok()?;
    }
    let arguments = [
        format!("-L{}", folder.display()),
        "-no-pie".to_owned(),
        "-static".to_owned(),
    ];

    let source = folder.join("probe.rs");
    let probe = folder.join("probe");
    fs::write(
        &source,
        "fn main() { std::thread::spawn(|| std::hint::black_box(0f64).sin()).join().unwrap(); }",
    )
    .ok()?;
    let mut rustc = Command::new(env::var_os("RUSTC")?);
    rustc.arg(&source).arg("-o").arg(&probe).args(
        arguments
            .iter()
            .map(|argument| format!("-Clink-arg={argument}")),
    );
    let succeeds =
        |command: &mut Command| command.output().is_ok_and(|output| output.status.success());
    (succeeds(&mut rustc) && succeeds(&mut Command::new(probe))).then_some(arguments)
}
