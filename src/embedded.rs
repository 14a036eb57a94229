//! The shipped files, as `(name, text)`. `build.rs` lists each folder, so a new file needs no Rust.

include!(concat!(env!("OUT_DIR"), "/embedded.rs"));
