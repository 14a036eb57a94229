//! `tigerc explore`: one page that holds its own data, style and scripts.
//!
//! The files here describe the compilation as JSON, and those in `web/` draw it.

mod frame;
mod function;
mod listing;
mod passes;
mod program;
mod variables;

use super::subject::Subject;
use crate::base::diagnostic::Result;
use crate::base::source::FileId;
use crate::driver::Session;
use crate::query::why;

const LAYOUT_LIBRARY: &str =
    concat!("/*\n", include_str!("web/vendor/dagre.LICENSE"), "*/\n", include_str!("web/vendor/dagre.min.js"));

const STYLE: &str = concat!(include_str!("web/theme.css"), include_str!("web/page.css"), include_str!("web/views.css"));

/// They share one scope, and each uses only those before it.
const SCRIPTS: &str = concat!(
    include_str!("web/dom.js"),
    include_str!("web/model.js"),
    include_str!("web/choice.js"),
    include_str!("web/list.js"),
    include_str!("web/tokens.js"),
    include_str!("web/panes.js"),
    include_str!("web/flow.js"),
    include_str!("web/tiles.js"),
    include_str!("web/ranges.js"),
    include_str!("web/interference.js"),
    include_str!("web/frame.js"),
    include_str!("web/details.js"),
    include_str!("web/changes.js"),
    include_str!("web/passes.js"),
    include_str!("web/main.js"),
);

pub fn page(session: &mut Session, file: FileId) -> Result<String> {
    let checked = session.check(file)?;
    let proofs = why::escapes(session, &checked)?;
    let subject = Subject::new(session, &checked)?;
    let data = subject.session.timings.stage("describe", || program::describe(&subject, &proofs))?;
    // Only `<` can end a script element or open a comment in one, and JSON has it only within strings.
    let data = data.to_string().replace('<', "\\u003c");
    Ok(format!(include_str!("web/page.html"), style = STYLE, data = data, library = LAYOUT_LIBRARY, scripts = SCRIPTS))
}
