//! The library's entry point.

use std::fmt;
use std::path::PathBuf;

use crate::base::diagnostic::{Result, without_errors};
use crate::base::files;
use crate::base::render::render;
use crate::driver::{Checked, Options, Purpose, Session};
use crate::guard::on_large_stack;
use crate::optimise::Level;
use crate::query::{self, Audience, Question, format, lints};
use crate::syntax::Dialect;

/// Compiles, checks and queries Tiger programs. The settings are those of the command line.
///
/// Each method takes the name that messages should give the program, and its bytes in any encoding that tigerc reads.
#[derive(Clone, Debug, Default)]
pub struct Compiler {
    options: Options,
}

/// Why a program, a rule file or a target was refused. It displays as the command line's reports, without colour.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    status: u8,
    reports: String,
}

impl Error {
    /// The exit status that the command line would give: 3 for a syntax error, 5 for a type error, and so on.
    pub fn status(&self) -> u8 {
        self.status
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.reports)
    }
}

impl std::error::Error for Error {}

/// The answer to a query.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Table {
    /// The goal's variables.
    pub columns: Vec<String>,
    /// Sorted, without duplicates. A goal with no variables has one empty row if it holds.
    pub rows: Vec<Vec<String>>,
}

impl Compiler {
    /// A compiler for the default target, with the shipped rules and every optimisation.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the language. Otherwise a program's name or its first comment does, as on the command line.
    ///
    /// ```
    /// use tigerc::{Compiler, Dialect};
    ///
    /// let source = "(function(n: int) = printi(n))(42)";
    /// assert_eq!(Compiler::new().check("answer.tig", source).unwrap_err().status(), 3);
    /// Compiler::new().dialect(Dialect::Extended).check("answer.tig", source)?;
    /// # Ok::<(), tigerc::Error>(())
    /// ```
    pub fn dialect(mut self, dialect: Dialect) -> Self {
        self.options.dialect = Some(dialect);
        self
    }

    /// Adds a folder in which `import` looks for files.
    pub fn include(mut self, folder: impl Into<PathBuf>) -> Self {
        self.options.include.push(folder.into());
        self
    }

    /// Chooses a shipped target by name, or a target file by path.
    pub fn target(mut self, target: impl Into<String>) -> Self {
        self.options.target = Some(target.into());
        self
    }

    /// Uses this pattern file instead of the target's.
    pub fn patterns(mut self, path: impl Into<PathBuf>) -> Self {
        self.options.patterns = Some(path.into());
        self
    }

    /// Adds a rule file, or a folder of them.
    pub fn rules(mut self, path: impl Into<PathBuf>) -> Self {
        self.options.rules.push(path.into());
        self
    }

    /// Sets how hard the compiler works.
    pub fn level(mut self, level: Level) -> Self {
        (self.options.level, self.options.level_is_chosen) = (level, true);
        self
    }

    /// Gives the program's assembly.
    ///
    /// ```
    /// use tigerc::{Compiler, Level};
    ///
    /// let assembly = Compiler::new().target("x86_64").level(Level::O1).compile("answer.tig", "printi(6 * 7)")?;
    /// assert!(assembly.contains("movl $42, %edi"));
    /// # Ok::<(), tigerc::Error>(())
    /// ```
    pub fn compile(&self, name: &str, source: impl AsRef<[u8]>) -> Result<String, Error> {
        self.with_program(name, source.as_ref(), |session, checked| {
            without_errors(lints::added(session, checked)?)?;
            let selection = session.load_machine()?;
            Ok(session.assemble(checked, &selection, Purpose::Build)?.text)
        })
    }

    /// Checks the program, and gives a report for each warning.
    ///
    /// ```
    /// let compiler = tigerc::Compiler::new();
    ///
    /// let warnings = compiler.check("idle.tig", "let var idle := 0 in end")?;
    /// assert!(warnings[0].contains("idle.tig:1:9"));
    ///
    /// let error = compiler.check("sum.tig", r#"1 + "one""#).unwrap_err();
    /// assert_eq!(error.status(), 5);
    /// # Ok::<(), tigerc::Error>(())
    /// ```
    pub fn check(&self, name: &str, source: impl AsRef<[u8]>) -> Result<Vec<String>, Error> {
        self.with_program(name, source.as_ref(), |session, checked| {
            let warnings = without_errors(lints::all(session, checked)?)?;
            Ok(warnings.chunks(1).map(|warning| render(warning, &session.sources, false)).collect())
        })
    }

    /// Answers a Datalog goal about the program, as `tigerc query` does.
    ///
    /// ```
    /// let source = "let var total := 0  var step := 1  function add(n: int) = total := total + n in add(step) end";
    /// let table = tigerc::Compiler::new().query("add.tig", source, "escapes(v)")?;
    /// assert_eq!(table.columns, ["v"]);
    /// assert_eq!(table.rows, [["total"]]);
    /// # Ok::<(), tigerc::Error>(())
    /// ```
    pub fn query(&self, name: &str, source: impl AsRef<[u8]>, goal: &str) -> Result<Table, Error> {
        self.with_program(name, source.as_ref(), |session, checked| {
            let question = Question::goal(session, goal, None)?;
            let answer = query::answer(session, checked, &question, Audience::Program)?.remove(0);
            let rows = answer.rows().map(|row| row.map(|cell| format::spell(cell, str::to_owned)).collect()).collect();
            Ok(Table { columns: answer.columns, rows })
        })
    }

    fn with_program<T: Send>(
        &self,
        name: &str,
        source: &[u8],
        work: impl FnOnce(&mut Session, &Checked) -> Result<T> + Send,
    ) -> Result<T, Error> {
        let mut session = Session::new(self.options.clone());
        let result = on_large_stack(|| {
            session.load_rules()?;
            let file = files::add(name.into(), source, &mut session.sources)?;
            let checked = session.check(file)?;
            work(&mut session, &checked)
        });
        result.map_err(|errors| Error { status: errors.status(), reports: render(&errors.0, &session.sources, false) })
    }
}
