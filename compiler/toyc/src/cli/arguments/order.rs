//! Lets options stand ahead of the command, as in `toyc -O1 run a.pli`, which clap does not.

use std::ffi::OsString;

use clap::Command;

/// `words` begins with the program's name.
pub fn put_command_first(words: &mut [OsString], grammar: &Command) {
    let mut index = 1;
    while let Some(word) = words.get(index).map(|word| word.to_string_lossy()) {
        if !word.starts_with('-') || word == "--" {
            if grammar.find_subcommand(&*word).is_some() {
                words[1..=index].rotate_right(1);
            }
            break;
        }
        index += if value_follows(&word, grammar) { 2 } else { 1 };
    }
}

/// Whether `word` is or ends in an option, of any command, whose value is the next word.
fn value_follows(word: &str, grammar: &Command) -> bool {
    let with_values = || {
        let commands = [grammar].into_iter().chain(grammar.get_subcommands());
        let options = commands.flat_map(Command::get_arguments);
        options.filter(|option| option.get_action().takes_values())
    };
    if let Some(long) = word.strip_prefix("--") {
        return with_values().any(|option| option.get_long() == Some(long));
    }
    // In `-gIdir` the first letter that takes a value has the rest of the word for it.
    let takes_value = |letter| with_values().any(|option| option.get_short() == Some(letter));
    word.find(takes_value) == Some(word.len() - 1)
}
