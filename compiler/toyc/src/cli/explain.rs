//! `toyc explain`.

use super::Status;
use super::arguments::Explain;
use super::messages::{Failure, Messages};
use super::output::Contents;
use super::session::Session;

pub fn explain(arguments: &Explain, messages: Messages) -> Result<Status, Failure> {
    let mut session = Session::start(&arguments.compilation, messages)?;
    let destination = session.destination(arguments.html.as_deref())?;
    let program = session.lower()?;
    let write = if arguments.html.is_some() { crate::explain::html } else { crate::explain::text };
    let explanation = write(&session.parsed, program, &session.options, &mut session.watch)?;
    session.watch.lap("explain");
    session.watch.finish();
    destination.write(explanation.as_bytes(), Contents::Text)?;
    Ok(0)
}
