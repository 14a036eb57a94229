//! `tigerc generate`.

use std::path::PathBuf;

use super::output;
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::driver::Session;
use crate::generate::{generate, generate_extended};
use crate::syntax::Dialect;

/// Print a random program that is well typed and ends on any input; some fail a run-time check
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  tigerc generate --seed 7 -o random.tig --input random.in\n  tigerc generate --seed 7 --dialect extended"
)]
pub struct Generate {
    /// The same seed always gives the same program
    #[arg(long, value_name = "N")]
    seed: u64,
    /// Where to write the program
    #[arg(short, long, value_name = "OUT", default_value = output::STANDARD_STREAM)]
    output: PathBuf,
    /// Also write the standard input that the tests give this program
    #[arg(long, value_name = "FILE")]
    input: Option<PathBuf>,
}

impl Generate {
    pub fn run(self, session: &Session) -> Result<u8> {
        if self.input.as_ref() == Some(&self.output) {
            let error = Diagnostic::new(Kind::Usage, "the program and its input would go to the same place");
            return Err(error.help("name another file with -o or --input").into());
        }
        let program = match session.options.dialect.unwrap_or_default() {
            Dialect::Book => generate(self.seed),
            Dialect::Extended => generate_extended(self.seed),
            other => {
                let error =
                    Diagnostic::new(Kind::Usage, format!("there is no generator for the dialect `{}`", other.name()));
                return Err(error.help("choose `book` or `extended`").into());
            }
        };
        if let Some(path) = &self.input {
            output::write(session, path, program.input(), false)?;
        }
        output::write(session, &self.output, program.to_string().as_bytes(), false).map(|()| 0)
    }
}
