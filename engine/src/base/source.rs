//! The text files of one run, and positions in them.

index_vec::define_index_type! {
    /// A file in [`Sources`].
    pub struct FileId = u32;
}

/// A byte range of one file's decoded text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(file: FileId, range: std::ops::Range<usize>) -> Self {
        Self { file, start: range.start as u32, end: range.end as u32 }
    }
}

/// One decoded file: UTF-8, no byte-order mark, lines ending in LF.
#[derive(Clone, Debug)]
pub struct SourceFile {
    pub name: String,
    pub text: String,
    line_starts: Vec<u32>,
}

/// Every file that a diagnostic may point into.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: index_vec::IndexVec<FileId, SourceFile>,
}

impl Sources {
    /// Adds text that is already decoded.
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> FileId {
        let text = text.into();
        let line_starts = std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at as u32 + 1)).collect();
        self.files.push(SourceFile { name: name.into(), text, line_starts })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.files.iter().map(|file| file.name.as_str())
    }

    pub fn file(&self, file: FileId) -> &SourceFile {
        &self.files[file]
    }

    /// The line where `span` starts, from 1.
    pub fn line(&self, span: Span) -> u32 {
        self.files[span.file].line_starts.partition_point(|&start| start <= span.start) as u32
    }

    /// The line and column where `span` starts, both from 1. Columns count characters.
    pub fn line_column(&self, span: Span) -> (u32, u32) {
        let file = &self.files[span.file];
        let line = self.line(span) as usize;
        let before = &file.text[file.line_starts[line - 1] as usize..span.start as usize];
        (line as u32, before.chars().count() as u32 + 1)
    }
}
