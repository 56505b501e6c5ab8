//! The WebAssembly module of the npm package. Internal to forq: `web/package/src/engine.ts` is its only caller.
//!
//! A call is a *request* in JSON with the bytes of an input, and its answer a *reply* in JSON with the bytes of an
//! output. JavaScript's own `JSON` is the quickest way for values to cross.
//!
//! The module keeps only a few compiled programs, and the runs that are being iterated. The caller can supply a program
//! again at any time. So nothing has to be freed, and after a trap the caller just starts a new instance.
//!
//! | module | its job |
//! | --- | --- |
//! | `boundary` | the exported and imported functions |
//! | `request` | reads the fields of a request |
//! | `session` | what each request does. Start here |
//! | `running` | the settings of a run, and pulling from it |
//! | `reply` | errors and remarks, as JSON |
//! | `completion` | the candidates at a cursor, for the playground |
#![cfg(target_family = "wasm")]

mod boundary;
mod completion;
mod reply;
mod request;
mod running;
mod session;
