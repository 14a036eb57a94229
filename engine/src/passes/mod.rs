//! From a file that has `.pass` to the programs that run for it. The build script shares this folder.

pub mod outline;
pub mod staging;
pub mod supply;
mod triggers;
