//! What lowering is told of the build.

#[derive(Clone, Copy)]
pub struct Settings {
    pub optimise: bool,
    /// How many tests in a row cost as much as a jump through a table, if the machine can make one.
    pub table_cost: Option<i32>,
}
