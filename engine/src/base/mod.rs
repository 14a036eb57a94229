//! Data types that every stage shares.

pub mod decode;
pub mod diagnostic;
pub mod files;
pub mod ids;
pub mod memory;
pub mod render;
pub mod size;
pub mod source;
