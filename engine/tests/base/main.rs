//! Reading files, sizes and the drawing of diagnostics.

mod decode;
mod render;
mod size;
