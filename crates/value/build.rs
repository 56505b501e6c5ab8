//! Names the vector instructions that every processor of the target has: `cfg(sse2)`, `cfg(neon)`, `cfg(simd128)`, or none.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(sse2, neon, simd128)");
    if env::var_os("CARGO_FEATURE_PORTABLE").is_some() {
        return;
    }
    let target = |name| env::var(format!("CARGO_CFG_TARGET_{name}")).unwrap_or_default();
    let has = |feature| target("FEATURE").split(',').any(|known| known == feature);
    match target("ARCH").as_str() {
        "x86_64" if has("sse2") => println!("cargo::rustc-cfg=sse2"),
        "aarch64" if has("neon") && target("ENDIAN") == "little" => {
            println!("cargo::rustc-cfg=neon")
        }
        "wasm32" if has("simd128") => println!("cargo::rustc-cfg=simd128"),
        _ => {}
    }
}
