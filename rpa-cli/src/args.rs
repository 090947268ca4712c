//! The command line, and its translation into the library's terms.

use std::ffi::OsString;
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};
use rpa_core::{Options, Propagation, Strategy};
use rpa_std::{Earlier, Format, Measure, Place, Request, Scope, Statuses, Test};

const AFTER_HELP: &str = "\
Examples:
  rpa-cli run -- make test                   what broke the current commit?
  rpa-cli run --all-branches -j 4 -- ./t.sh  what broke each failing branch?
  rpa-cli start HEAD v1.0                    search by hand, as with git bisect
  rpa-cli graph.txt answers.txt              search a graph, with verdicts from a file

Exit status:
  0 every tip resolved   1 failure   2 bad usage or input
  3 more answers needed  4 skips leave several suspects";

/// Finds the commit that broke each failing branch, in as few tests as it can.
#[derive(Parser)]
#[command(name = "rpa-cli", version, after_help = AFTER_HELP, max_term_width = 100)]
#[command(
    arg_required_else_help = true,
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// A file of `PARENT CHILD` edges, or - for standard input
    #[arg(required = true)]
    pub graph: Option<PathBuf>,
    /// A file of `COMMIT good|bad|skip` lines, or - for standard input
    #[arg(required = true)]
    pub answers: Option<PathBuf>,
    /// How GRAPH is laid out [default: edges]
    #[arg(long)]
    pub format: Option<Layout>,
    /// A commit known to fail; may be repeated [default: the leaves that ANSWERS calls bad]
    #[arg(long, value_name = "ID")]
    pub bad: Vec<String>,
    /// A commit known to pass; may be repeated
    #[arg(long, value_name = "ID")]
    pub good: Vec<String>,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Subcommand)]
pub enum Command {
    /// Search this repository with a test command
    #[command(
        after_help = "The test exits 0 for good, 125 for skip, and 1 to 127 for bad. Anything else stops the run.\n\
        It runs in the top folder, and RPA_COMMIT names the commit. The same command resumes a stopped run."
    )]
    Run(Run),
    /// Begin a search by hand
    Start {
        /// A commit known to fail, then any known to pass; ^REV is an older end wherever it stands
        #[arg(value_name = "BAD [GOOD]")]
        revisions: Vec<String>,
        /// The same as --path
        #[arg(last = true)]
        paths: Vec<PathBuf>,
        #[command(flatten)]
        ends: Ends,
        #[command(flatten)]
        by_hand: ByHand,
    },
    /// Say that the test passes
    Good(Mark),
    /// Say that the test fails
    Bad(Mark),
    /// Say that the commit is like the older end: good, or with --find-fix bad
    Old(Mark),
    /// Say that the commit is like the tip: bad, or with --find-fix good
    New(Mark),
    /// Say that commits, or ranges such as A..B, cannot be tested
    Skip(Mark),
    /// Check out the commit to test next
    Next {
        /// Name this many commits, to test side by side
        #[arg(short = 'n', long, value_name = "K", default_value = "1")]
        count: NonZeroUsize,
        #[command(flatten)]
        output: Output,
    },
    /// Take back the latest verdict
    Undo(Output),
    /// Show where the stored search stands
    Status(Output),
    /// Print the stored verdicts as an answers file
    Log,
    /// Put the checkout back, and archive the stored search
    Reset {
        /// Go on to this commit or branch afterwards
        #[arg(value_name = "REV")]
        revision: Option<String>,
    },
    /// Go on by hand from the output of `log` or of `git bisect log`
    #[command(alias = "replay")]
    Import {
        /// The log, or - for standard input
        file: PathBuf,
        #[command(flatten)]
        by_hand: ByHand,
    },
    /// Print the repository's history as a graph file
    Graph {
        /// Print what is behind these [default: the stored search's commits, or all branches]
        #[arg(value_name = "REV")]
        revisions: Vec<String>,
    },
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Layout {
    /// One `PARENT CHILD` edge a line
    Edges,
    /// One `COMMIT PARENT...` list a line, as from `git rev-list --parents`
    Parents,
}

#[derive(Clone, Copy, ValueEnum)]
enum Quantity {
    /// The time that the test takes
    Time,
    /// The last number that it prints
    Number,
}

#[derive(Args)]
pub struct Ends {
    /// A commit known to fail; may be repeated
    #[arg(long, value_name = "REV")]
    pub bad: Vec<String>,
    /// A commit known to pass; may be repeated
    #[arg(long, value_name = "REV")]
    pub good: Vec<String>,
}

#[derive(Args)]
pub struct Mark {
    /// The commits [default: the one checked out]
    #[arg(value_name = "REV")]
    pub revisions: Vec<String>,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args)]
pub struct ByHand {
    /// Only name each commit to test, and leave the checkout alone
    #[arg(long)]
    pub no_checkout: bool,
    #[command(flatten)]
    pub reach: Reach,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args)]
#[command(mut_arg("bad", |bad| bad.help("A commit known to fail; may be repeated [default: the current commit]")))]
pub struct Run {
    /// The test: a program and its arguments, run with no shell
    #[arg(required = true, trailing_var_arg = true, value_hint = ValueHint::CommandWithArguments)]
    command: Vec<OsString>,
    #[command(flatten)]
    pub ends: Ends,
    #[command(flatten)]
    pub reach: Reach,
    /// Test in a temporary folder, and leave the checkout alone
    #[arg(long, help_heading = "Test")]
    worktree: bool,
    /// Check nothing out; RPA_COMMIT alone names the commit
    #[arg(long, help_heading = "Test", conflicts_with_all = ["worktree", "with", "apply"])]
    no_checkout: bool,
    /// Run N tests at once, each in a worktree
    #[arg(short, long, help_heading = "Test", value_name = "N", default_value = "1")]
    jobs: NonZeroUsize,
    /// Lay this file or folder, as it is now, over every commit; may be repeated
    #[arg(long, help_heading = "Test", value_name = "PATH")]
    with: Vec<PathBuf>,
    /// Apply this revision or patch file to every commit; a conflict is a skip; may be repeated
    #[arg(long, help_heading = "Test", value_name = "REV_OR_PATCH")]
    apply: Vec<OsString>,
    /// Run this shell command before the test; its failure is a skip
    #[arg(long, help_heading = "Test", value_name = "COMMAND")]
    build: Option<OsString>,
    /// The tip's output, which saves its test; an empty file only vouches that it fails
    #[arg(long, help_heading = "Failure", value_name = "FILE")]
    failure: Option<PathBuf>,
    /// What the bug looks like; a failure with no such line is another failure
    #[arg(long = "match", help_heading = "Failure", value_name = "REGEX")]
    pattern: Option<String>,
    /// Take every failure for the bug, however unlike the tip's
    #[arg(long, help_heading = "Failure", conflicts_with = "pattern")]
    no_compare: bool,
    /// Find where this changed, up or down
    #[arg(long, help_heading = "Failure", value_name = "WHAT")]
    measure: Option<Quantity>,
    /// End a test and its children after this long (90, 0.5, 10m, 2h), and count it as bad
    #[arg(long, help_heading = "Test", value_name = "TIME", value_parser = time)]
    timeout: Option<Duration>,
    /// A commit is good only if it passes N times
    #[arg(long, help_heading = "Test", value_name = "N", default_value = "1")]
    attempts: NonZeroU32,
    /// Stop after N tests, with the suspects so far
    #[arg(long, help_heading = "Test", value_name = "N")]
    max_tests: Option<u32>,
    /// Count these endings as a skip: statuses, ranges, signal or timeout (2,129-192,timeout)
    #[arg(long, help_heading = "Test", value_name = "LIST", value_delimiter = ',')]
    skip_on: Vec<Statuses>,
    /// Count these endings as bad
    #[arg(long, help_heading = "Test", value_name = "LIST", value_delimiter = ',')]
    bad_on: Vec<Statuses>,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args)]
pub struct Reach {
    /// Test every branch tip, and explain all that fail
    #[arg(long)]
    all_branches: bool,
    /// Follow only the first parent of each merge
    #[arg(long)]
    first_parent: bool,
    /// Find the commit that made the test pass; the tip is then --good, and --bad is older
    #[arg(long)]
    find_fix: bool,
    /// Suspect the commits that touch this path far more; may be repeated
    #[arg(long)]
    path: Vec<PathBuf>,
    /// Start from these known verdicts, as `COMMIT good|bad|skip` lines
    #[arg(long, value_name = "FILE")]
    verdicts: Option<PathBuf>,
    /// Read no diffs, and suspect commits by their age alone
    #[arg(long)]
    no_evidence: bool,
    /// Archive the stored search, and begin anew
    #[arg(long, conflicts_with = "reuse")]
    fresh: bool,
    /// Keep the stored verdicts, though another command gave them
    #[arg(long)]
    reuse: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Strategy")]
pub struct Search {
    /// How to choose the next test [default: weighted]
    #[arg(long, value_name = "NAME", value_parser = strategies())]
    strategy: Option<Strategy>,
    /// The bug does not show every time: repeat tests until one commit is likely enough
    #[arg(long)]
    flaky: bool,
    /// How sure a finding of --flaky or --measure must be [default: 0.95]
    #[arg(long, value_name = "P")]
    confidence: Option<f64>,
    /// Let a tip take over any finding behind it, untested; may blame a bug since fixed
    #[arg(long, conflicts_with = "no_propagate")]
    propagate: bool,
    /// Search every tip to the end, even where it seems to share a finding
    #[arg(long)]
    no_propagate: bool,
    /// A file of `COMMIT WEIGHT` lines: how much more to suspect each (others have 1)
    #[arg(long, value_name = "FILE")]
    weights: Option<PathBuf>,
    #[arg(long, value_name = "N", help = format!("Give up on a tip after N skips [default: {}]", Options::DEFAULT_MAX_SKIPS))]
    max_skips: Option<u32>,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Also draw the search to FILE.svg, or write the finding to FILE.md
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
}

fn strategies() -> impl TypedValueParser<Value = Strategy> {
    let value = |&strategy: &Strategy| {
        PossibleValue::new(strategy.name()).help(match strategy {
            Strategy::Weighted => "Names the culprit; suspects young commits more",
            Strategy::Latest => "Names the culprit; leans harder toward the tip",
            Strategy::Even => "Names the culprit; halves the suspects, as git does",
            Strategy::Multiplying => "One path, in doubling strides; may end on a merge",
            Strategy::Binary => "One path, halved; may end on a merge",
            _ => "One path, a commit at a time; may end on a merge",
        })
    };
    PossibleValuesParser::new(Strategy::ALL.iter().map(value)).try_map(|name| name.parse())
}

fn time(text: &str) -> Result<Duration, String> {
    let time = match text.parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).map_err(|error| error.to_string())?,
        Err(_) => humantime::parse_duration(text).map_err(|error| error.to_string())?,
    };
    if time.is_zero() { Err("it must be longer than zero".into()) } else { Ok(time) }
}

impl From<Layout> for Format {
    fn from(layout: Layout) -> Self {
        match layout {
            Layout::Edges => Self::Edges,
            Layout::Parents => Self::Parents,
        }
    }
}

impl Search {
    pub fn request(&self, bad: &[String], good: &[String]) -> Request {
        let mut request = Request::default();
        (request.bad, request.good) = (bad.into(), good.into());
        (request.strategy, request.max_skips) = (self.strategy, self.max_skips);
        request.propagation = self
            .propagate
            .then_some(Propagation::Blind)
            .or(self.no_propagate.then_some(Propagation::Off));
        (request.flaky, request.confidence) = (self.flaky, self.confidence);
        request.weights.clone_from(&self.weights);
        request
    }
}

impl Reach {
    pub fn scope(&self) -> Scope {
        let mut scope = Scope::default();
        (scope.all_branches, scope.first_parent, scope.find_fix) =
            (self.all_branches, self.first_parent, self.find_fix);
        (scope.no_evidence, scope.verdicts) = (self.no_evidence, self.verdicts.clone());
        scope.paths.clone_from(&self.path);
        scope.earlier = match (self.fresh, self.reuse) {
            (true, _) => Earlier::Archive,
            (_, true) => Earlier::Reuse,
            _ => Earlier::Resume,
        };
        scope
    }
}

impl Run {
    pub fn test(&self) -> Test {
        let mut test = Test::new(&self.command);
        test.place = match (self.worktree, self.no_checkout) {
            (true, _) => Place::Worktree,
            (_, true) => Place::Nowhere,
            _ => Place::Checkout,
        };
        (test.jobs, test.attempts) = (self.jobs, self.attempts);
        (test.timeout, test.max_tests) = (self.timeout, self.max_tests);
        (test.skip_on, test.bad_on) = (self.skip_on.clone(), self.bad_on.clone());
        (test.with, test.apply, test.build) =
            (self.with.clone(), self.apply.clone(), self.build.clone());
        (test.failure, test.pattern, test.compares) =
            (self.failure.clone(), self.pattern.clone(), !self.no_compare);
        test.measure = self.measure.map(|quantity| match quantity {
            Quantity::Time => Measure::Time,
            Quantity::Number => Measure::Number,
        });
        test
    }
}
