//! The `rpa-cli` program: arguments in, one library call, and printing.

mod args;
mod print;

use std::ffi::OsString;
use std::io::stderr;
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::{CommandFactory, Parser};
use rpa_core::Verdict;
use rpa_std::{Outcome, Repository, search_files};

use args::{Cli, Command, Mark, Output};
use print::{Failure, Status};

fn main() -> ExitCode {
    let cli = Cli::parse_from(arguments());
    let result = match &cli.command {
        Some(command) => dispatch(command),
        None => files(&cli),
    };
    ExitCode::from(result.unwrap_or_else(print::failure) as u8)
}

/// `graph` is both a subcommand and a likely name for a file. Beside a second file, it is the file.
fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    let is_file = |name: &OsString| name == "-" || Path::new(name).is_file();
    if let [_, first, second, ..] = &mut arguments[..]
        && first == "graph"
        && is_file(first)
        && is_file(second)
    {
        *first = "./graph".into();
    }
    arguments
}

fn files(cli: &Cli) -> Result<Status, Failure> {
    let [graph, answers] = [&cli.graph, &cli.answers].map(|path| path.clone().unwrap_or_default());
    let request = cli.search.request(&cli.bad, &cli.good);
    print::outcome(&cli.output, || {
        search_files(&graph, cli.format.map(Into::into), &answers, &request, &mut stderr())
    })
}

fn dispatch(command: &Command) -> Result<Status, Failure> {
    let here = || Repository::open(Path::new("."));
    let notes = &mut stderr();
    let mark = |verdict: Verdict, mark: &Mark| {
        step(&mark.output, || here()?.mark(verdict, &mark.revisions, &mut stderr()))
    };
    match command {
        Command::Run(run) => {
            let (request, stop) = (run.search.request(&run.ends.bad, &run.ends.good), stop_flag()?);
            print::outcome(&run.output, || {
                here()?.run(&request, &run.reach.scope(), &run.test(), &stop, notes)
            })
        }
        Command::Start { revisions, ends, by_hand } => {
            let (bad, good) = revisions.split_at(revisions.len().min(1));
            let request =
                by_hand.search.request(&[bad, &ends.bad].concat(), &[good, &ends.good].concat());
            step(&by_hand.output, || {
                here()?.start(&request, &by_hand.reach.scope(), !by_hand.no_checkout, notes)
            })
        }
        Command::Import { file, by_hand } => {
            let request = by_hand.search.request(&[], &[]);
            step(&by_hand.output, || {
                here()?.import(file, &request, &by_hand.reach.scope(), !by_hand.no_checkout, notes)
            })
        }
        Command::Good(args) => mark(Verdict::Good, args),
        Command::Bad(args) => mark(Verdict::Bad, args),
        Command::Skip(args) => mark(Verdict::Skip, args),
        Command::Next { count, output } => step(output, || here()?.next(*count, notes)),
        Command::Undo(output) => step(output, || here()?.undo(notes)),
        Command::Status(output) => print::outcome(output, || here()?.status(notes)),
        Command::Log => print::text(&here()?.log(notes)?),
        Command::Graph { revisions } => print::text(&here()?.graph(revisions, notes)?),
        Command::Reset => Ok(here()?.reset(notes).map(|()| Status::Resolved)?),
        Command::Completions { shell } => {
            let mut script = vec![];
            clap_complete::generate(*shell, &mut Cli::command(), "rpa-cli", &mut script);
            print::text(&String::from_utf8_lossy(&script))
        }
    }
}

/// A step by hand has done its job when the search needs more, so `start && good` chains.
fn step(
    output: &Output,
    take: impl FnOnce() -> Result<Outcome, rpa_std::Error>,
) -> Result<Status, Failure> {
    let status = print::outcome(output, take)?;
    Ok(if status == Status::Pending { Status::Resolved } else { status })
}

/// Set by the signals that ask a program to end.
fn stop_flag() -> Result<Arc<AtomicBool>, Failure> {
    let stop = Arc::new(AtomicBool::new(false));
    let mut signals = signal_hook::consts::TERM_SIGNALS.to_vec();
    // Under nohup, which redirects any terminal, a hang-up must stay ignored.
    #[cfg(unix)]
    signals
        .extend(std::io::IsTerminal::is_terminal(&stderr()).then_some(signal_hook::consts::SIGHUP));
    for signal in signals {
        signal_hook::flag::register(signal, stop.clone())
            .map_err(|error| Failure::io("cannot handle signals", &error))?;
    }
    Ok(stop)
}
