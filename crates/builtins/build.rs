//! Sets `cfg(glibc)` where the C library is the one whose dates jq's were recorded with.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=FORQ_OLD_GLIBC");
    println!("cargo::rustc-check-cfg=cfg(glibc, old_glibc)");
    let target = |name| env::var(format!("CARGO_CFG_TARGET_{name}")).unwrap_or_default();
    if target("OS") == "linux" && target("ENV") == "gnu" {
        println!("cargo::rustc-cfg=glibc");
        // For a dynamic link against a version before 2.27.
        if env::var_os("FORQ_OLD_GLIBC").is_some() {
            println!("cargo::rustc-cfg=old_glibc");
        }
    }
}
