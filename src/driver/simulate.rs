//! Assembly for the built-in simulator, and for SPIM.

use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::emit::Assembly;
use crate::machine::target::Target;
use crate::sim::{self, Image};

/// The runtime's buffers, which it takes from the system beside the heap.
const BUFFER_BYTES: u64 = 17 << 10;

pub fn assemble(text: &str) -> Result<Image> {
    sim::assemble(text).map_err(|error| {
        let error = Diagnostic::failure(format!("the simulator cannot assemble the program: {error}"));
        error.help("`tigerc build` writes the assembly, and `tigerc target check` tests the patterns").into()
    })
}

pub fn limits(assembly: &Assembly, heap: u64, max_steps: Option<u64>) -> sim::Limits {
    sim::Limits { heap: heap + BUFFER_BYTES, stack: assembly.stack_bytes + (64 << 10), max_steps }
}

/// Puts SPIM's command line in the first comment, and gives warnings if SPIM will not run the file as it comes.
pub fn describe_for_spim(assembly: &mut Assembly, target: &Target, heap: u64) -> Vec<Diagnostic> {
    let warning = |message: String| Diagnostic::new(Kind::Warning, message);
    // With its line in place, the line numbers in messages are those of the file.
    assembly.text.insert(0, '\n');
    let image = match sim::assemble(&assembly.text) {
        Ok(image) => image,
        Err(error) => return vec![warning(format!("SPIM may not run this assembly: {error}"))],
    };
    let flags = sim::spim_flags(&image, heap + BUFFER_BYTES, assembly.stack_bytes);
    let command = ["spim".into()]
        .into_iter()
        .chain(flags.iter().cloned())
        .chain(["-file FILE".into()])
        .collect::<Vec<_>>()
        .join(" ");
    assembly.text.insert_str(0, &format!("{} Run with: {command}", target.assembly.comment));
    let needs_flags = (!flags.is_empty())
        .then(|| warning(format!("this program passes SPIM's default limits; run it with `{command}`")));
    needs_flags
        .into_iter()
        .chain(image.beyond_spim().map(|error| warning(format!("SPIM will not run this assembly: {error}"))))
        .collect()
}
