//! `toyc man`: the manual page, made from the grammar of the command line.

use clap::CommandFactory;

use super::arguments::{Arguments, SYNOPSIS};

/// One page for everything, so that it is one file to install.
pub fn write(page: &mut Vec<u8>) {
    let mut command = Arguments::command().disable_help_subcommand(true);
    command.build();
    let render = |page: &mut Vec<u8>| {
        let manual = clap_mangen::Man::new(command.clone());
        manual.render_title(page)?;
        manual.render_name_section(page)?;
        page.extend(b".SH SYNOPSIS\n");
        page.extend(verbatim(&SYNOPSIS.join("\n")).bytes());
        manual.render_options_section(page)?;
        page.extend(b".SH COMMANDS\n");
        for subcommand in command.get_subcommands() {
            page.extend(format!(".SS toyc {}\n", subcommand.get_name()).bytes());
            // The options that commands share are described once, above.
            let mut own = subcommand.clone().mut_args(|argument| {
                let shared = argument.get_help_heading().is_some() || argument.get_id() == "help";
                argument.hide(shared)
            });
            page.extend(verbatim(&own.render_help().to_string()).bytes());
        }
        page.extend(b".SH EXAMPLES AND EXIT STATUS\n");
        page.extend(verbatim(&command.get_after_help().unwrap_or_default().to_string()).bytes());
        std::io::Result::Ok(())
    };
    render(page).expect("memory takes every write");
}

/// `text` for roff, with its lines and spacing kept.
fn verbatim(text: &str) -> String {
    let escape = |line: &str| format!("\\&{}\n", line.replace('\\', "\\e").replace('-', "\\-"));
    format!(".nf\n{}.fi\n", text.lines().map(escape).collect::<String>())
}
