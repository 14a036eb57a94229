//! Positions in a program of several files.

/// A file that the program imports. Its lines are numbered after those of the files before it, so that a check
/// passes one number for a file and a line.
#[derive(Clone, Debug)]
pub struct Imported {
    pub name: String,
    pub lines_before: u32,
}

impl Imported {
    /// The file that holds a line, where 0 is the program's own and 1 the first of `files`, and the line within it.
    pub fn locate(files: &[Self], line: u32) -> (usize, u32) {
        let file = files.partition_point(|file| file.lines_before < line);
        (file, line - files[..file].last().map_or(0, |file| file.lines_before))
    }
}
