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
    let cli = parse();
    let result = match &cli.command {
        Some(command) => dispatch(command),
        None => files(&cli),
    };
    ExitCode::from(result.unwrap_or_else(print::failure) as u8)
}

fn parse() -> Cli {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    let is_file = |name: &OsString| name == "-" || Path::new(name).exists();
    match &mut arguments[..] {
        // `graph` is a subcommand and a likely name for a file. Beside a second file, it is the file.
        [_, first, second, ..]
            if first == "graph" && Path::new(first).is_file() && is_file(second) =>
        {
            *first = "./graph".into()
        }
        [_, first, rest @ ..] if !is_file(first) => {
            let word = first.to_string_lossy();
            let tip = match &*word {
                "terms" => {
                    Some("say good or bad, or old or new; to find a fix, start with --find-fix")
                }
                "view" | "visualize" => Some("`rpa-cli status --report FILE.svg` draws the search"),
                "help" => None,
                _ if !rest.is_empty()
                    || word.starts_with('-')
                    || Cli::command().find_subcommand(&*word).is_some() =>
                {
                    None
                }
                _ => Some("`rpa-cli --help` lists the commands"),
            };
            if let Some(tip) = tip {
                let message = format!("{word:?} is neither a command nor a file: {tip}");
                Cli::command().error(clap::error::ErrorKind::InvalidSubcommand, message).exit();
            }
        }
        _ => {}
    }
    Cli::parse_from(arguments)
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
        Command::Start { revisions, paths, ends, by_hand } => {
            let mut scope = by_hand.reach.scope();
            let (mut bad, mut good, mut has_bad) = (vec![], vec![], false);
            for revision in revisions {
                let (name, is_bad) = match revision.strip_prefix('^') {
                    Some(older) => (older, scope.find_fix),
                    None => (&**revision, !std::mem::replace(&mut has_bad, true)),
                };
                if is_bad { &mut bad } else { &mut good }.push(name.to_owned());
            }
            let request = by_hand
                .search
                .request(&[bad, ends.bad.clone()].concat(), &[good, ends.good.clone()].concat());
            scope.paths.extend_from_slice(paths);
            step(&by_hand.output, || here()?.start(&request, &scope, !by_hand.no_checkout, notes))
        }
        Command::Import { file, by_hand } => {
            let request = by_hand.search.request(&[], &[]);
            step(&by_hand.output, || {
                here()?.import(file, &request, &by_hand.reach.scope(), !by_hand.no_checkout, notes)
            })
        }
        Command::Good(args) => mark(Verdict::Good, args),
        Command::Bad(args) => mark(Verdict::Bad, args),
        Command::Old(args) | Command::New(args) => {
            let is_new = matches!(command, Command::New(_));
            step(&args.output, || here()?.mark_old_or_new(is_new, &args.revisions, notes))
        }
        Command::Skip(args) => mark(Verdict::Skip, args),
        Command::Next { count, output } => step(output, || here()?.next(*count, notes)),
        Command::Undo(output) => step(output, || here()?.undo(notes)),
        Command::Status(output) => print::outcome(output, || here()?.status(notes)),
        Command::Log => print::text(&here()?.log(notes)?),
        Command::Graph { revisions } => print::text(&here()?.graph(revisions, notes)?),
        Command::Reset { revision: None } => Ok(here()?.reset(notes).map(|()| Status::Resolved)?),
        Command::Reset { revision: Some(revision) } => {
            Ok(here()?.reset_to(revision, notes).map(|()| Status::Resolved)?)
        }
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
    #[cfg(unix)]
    signals.extend((!ignores_hang_up()).then_some(signal_hook::consts::SIGHUP));
    for signal in signals {
        signal_hook::flag::register(signal, stop.clone())
            .map_err(|error| Failure::io("cannot handle signals", &error))?;
    }
    Ok(stop)
}

/// As under nohup, where it must stay ignored. Without /proc, the sign is that no terminal is left.
#[cfg(unix)]
fn ignores_hang_up() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.map_or_else(|| !std::io::IsTerminal::is_terminal(&stderr()), |signals| signals & 1 != 0)
}
