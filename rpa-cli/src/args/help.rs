//! The parts of the help that depend on the program's name, or on other definitions.

use clap::{Command, CommandFactory};

use super::Cli;
use crate::name::Name;

const EXAMPLES: [(&str, &str); 5] = [
    ("run -- make test", "what broke the current commit?"),
    ("run --narrow -- make test", "which lines broke it?"),
    ("run --all-branches -- ./test.sh", "what broke each failing branch?"),
    ("start HEAD v1.0", "search by hand, as with git bisect"),
    ("graph.txt answers.txt", "search a graph, from a file"),
];

const STATUSES: &str = "\
Exit status:
  0    every tip resolved
  1    failure
  2    bad usage or input
  3    more answers needed
  4    skips leave several suspects
  5    no culprit, with --flaky or --measure
  130  interrupted";

const FOR_GIT: &str = "\
git answers `git rpa --help` with a man page, which `git rpa man DIR` writes.
`git rpa help` and `git rpa COMMAND --help` need none.";

/// The one source of the parser, the help, the man pages and the completions.
pub fn definitions(name: &Name) -> Command {
    let typed = name.typed();
    let examples = EXAMPLES.map(|(line, purpose)| format!("  {typed} {line:33}{purpose}\n"));
    let mut after = format!("Examples:\n{}\n{STATUSES}", examples.concat());
    if name.is_git() {
        after = format!("{after}\n\n{FOR_GIT}");
    }
    let mut forms = ["run [OPTIONS] -- <TEST>...", "[OPTIONS] <GRAPH> <ANSWERS>", "<COMMAND>"];
    if name.is_git() {
        forms.swap(1, 2);
    }
    let usage =
        Vec::from_iter(forms.iter().map(|form| format!("{typed} {form}"))).join("\n       ");
    let command =
        Cli::command().name(&name.0).bin_name(typed).override_usage(usage).after_help(after);
    let heading = *command.get_styles().get_header();
    let template = format!(
        "{{about-with-newline}}\n{{usage-heading}} {{usage}}\n\n\
         {heading}Most searches are `{typed} run -- TEST`, with some of:{heading:#}\n{}\n\
         {{all-args}}{{after-help}}",
        main_flags(&command)
    );
    command.help_template(template)
}

/// The flags of `run` that are under no heading.
fn main_flags(command: &Command) -> String {
    let flags = command.find_subcommand("run").into_iter().flat_map(Command::get_arguments);
    let line = |flag: &clap::Arg| {
        let short = flag.get_short().map(|short| format!("-{short},")).unwrap_or_default();
        let value = flag.get_value_names().filter(|_| flag.get_action().takes_values());
        let value = value.map(|names| format!(" <{}>", names[0])).unwrap_or_default();
        Some(format!(
            "  {short:4}--{:14}{}\n",
            format!("{}{value}", flag.get_long()?),
            flag.get_help()?
        ))
    };
    flags.filter(|flag| flag.get_help_heading().is_none()).filter_map(line).collect()
}
