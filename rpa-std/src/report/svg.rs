//! The picture: a commit graph of only the commits that took part, newest at the top.

use std::collections::HashMap;

use rpa_core::{Commit, Status, Verdict};

use super::chart;
use super::outline::{self, Row};
use crate::model::outcome::{Ending, Outcome};
use crate::model::text::{clip, count, percent, plain, some_of};

pub const MARGIN: usize = 24;
const TOP: usize = 112;
const ROW: usize = 28;
const NOTE: usize = 18;
const LANE: usize = 22;
const TEXT_WIDTH: usize = 900;

const STYLE: &str = "text{font:13px 'DejaVu Sans Mono',Menlo,Consolas,monospace;fill:#1f2328;white-space:pre}\
.title{font-size:17px;font-weight:bold}.dim{fill:#59636e;font-size:12px}.strong{font-weight:bold}\
.edge{fill:none;stroke:#818b98;stroke-width:1.6}.far{stroke-dasharray:3 4}\
.sign{fill:none;stroke:#fff;stroke-width:2;stroke-linecap:round}";

fn escape(text: &str) -> String {
    plain(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

pub fn text(x: usize, y: usize, class: &str, content: &str) -> String {
    format!("<text x=\"{x}\" y=\"{}\" class=\"{class}\">{}</text>\n", y + 4, escape(content))
}

/// Each verdict has its own shape and sign, so that colour is never needed.
fn marker(x: usize, y: usize, word: &str) -> String {
    let shape = match word {
        "good" => r##"<circle r="9" fill="#1a7f37"/><path class="sign" d="M-4 0l3 3 5-6"/>"##,
        "bad" => {
            r##"<rect x="-8" y="-8" width="16" height="16" fill="#cf222e"/><path class="sign" d="M-4-4l8 8m0-8l-8 8"/>"##
        }
        "skip" => {
            r##"<path d="M0-10L10 0 0 10-10 0z" fill="#9a6700"/><path class="sign" d="M-4 0h8"/>"##
        }
        _ => r##"<circle r="8" fill="#fff" stroke="#1f2328" stroke-width="1.6"/>"##,
    };
    format!("<g transform=\"translate({x} {y})\">{shape}</g>\n")
}

/// The line under each commit that a tip's search ended on, and under each tip.
fn captions(outcome: &Outcome) -> (HashMap<Commit, String>, HashMap<Commit, String>) {
    let mut tips_of: HashMap<Commit, (String, Vec<Commit>)> = HashMap::new();
    let mut tip_captions = HashMap::new();
    for (tip, ending) in &outcome.endings {
        let (blamed, what) = match ending {
            Ending::Concluded(finding) => (
                Some(finding.bad),
                match finding.status {
                    Status::Ambiguous => {
                        format!("newest of {}", count(finding.suspects.len(), "suspect"))
                    }
                    _ if outcome.finds_fix => "fix".into(),
                    _ if !outcome.is_culprit(finding) => "merge".into(),
                    _ => "culprit".into(),
                },
            ),
            Ending::Changed(finding, earlier) => {
                tips_of.entry(earlier.bad).or_insert(("passing ended".into(), vec![])).1.push(*tip);
                (Some(finding.bad), "failure begins".into())
            }
            Ending::Flaky(belief) if ending.blamed().is_some() => {
                if let Some(earlier) = belief.passing_ended() {
                    let ended = tips_of.entry(earlier.finding.likeliest());
                    ended.or_insert(("passing ended".into(), vec![])).1.push(*tip);
                }
                let what = match belief.behind {
                    Some(_) => "failure begins",
                    None if outcome.finds_fix => "fix",
                    None => "culprit",
                };
                (ending.blamed(), format!("{what} at {}", percent(belief.finding.confidence())))
            }
            Ending::Shallow(cut_off) => (Some(*cut_off), "shallow cut-off".into()),
            Ending::Pending(_) => (None, "pending".into()),
            Ending::Doubtful(_) | Ending::Flaky(_) | Ending::Unaffected(_) => {
                (None, "no finding".into())
            }
        };
        let id = blamed.map(|commit| outcome.history.short(commit)).unwrap_or_default();
        tip_captions.insert(*tip, format!("tip {}: {what} {id}", clip(&outcome.label(*tip), 50)));
        if let Some(commit) = blamed {
            tips_of.entry(commit).or_insert((what, vec![])).1.push(*tip);
        }
    }
    let caption = |(commit, (what, tips)): (Commit, (String, Vec<Commit>))| {
        let labels = some_of(tips.iter().map(|&tip| clip(&outcome.label(tip), 18)), 3);
        (commit, format!("◀ {} for {labels}", what.to_uppercase()))
    };
    (tips_of.into_iter().map(caption).collect(), tip_captions)
}

pub fn render(outcome: &Outcome) -> String {
    let (shown, is_cut) = outline::shown_commits(outcome);
    let rows = outline::rows(outcome, &shown);
    let (blames, tips) = captions(outcome);
    let order: HashMap<Commit, usize> =
        outcome.queries.iter().zip(1..).map(|(query, number)| (query.commit, number)).collect();
    let lanes = rows
        .iter()
        .flat_map(|row| row.parent_lanes.iter().chain([&row.lane]))
        .max()
        .map_or(1, |lane| lane + 1);
    let left = MARGIN + lanes * LANE + 12;
    let width = left + TEXT_WIDTH;

    let (mut bands, mut labels, mut ys, mut y) = (String::new(), String::new(), vec![], TOP);
    for row in &rows {
        let commit = row.commit;
        let runs: Vec<_> = outcome.queries.iter().filter(|query| query.commit == commit).collect();
        let failures = runs
            .iter()
            .filter(|run| outcome.word(run.verdict) == "bad" && run.other_failure.is_none())
            .count();
        let word = match outcome.verdict(commit) {
            Some(_) if runs.iter().any(|run| run.value.is_some()) => "",
            Some(_) if !outcome.belief.is_empty() && failures > 0 => "bad",
            Some(_) if outcome.other_failure(commit).is_some() => "other",
            None if !outcome.next.contains(&commit) && !outcome.belief.is_empty() => "",
            verdict => verdict.map_or("next", |verdict| outcome.word(verdict)),
        };
        let when = match order.get(&commit) {
            Some(_) if outcome.measure.is_some() => count(runs.len(), "run"),
            Some(_) if !outcome.belief.is_empty() => format!("{failures} of {}", runs.len()),
            Some(number) => format!("test {number}"),
            None if ["next", ""].contains(&word) => String::new(),
            None => "given".into(),
        };
        let subject = outcome.details.get(&commit).map_or("", |details| &details.subject);
        let title =
            format!("{:12}  {}", clip(&outcome.history.short(commit), 30), clip(subject, 64));
        let class = if blames.contains_key(&commit) { "strong" } else { "" };
        ys.push(y);
        labels += &marker(lane_x(row.lane), y, word);
        labels += &(text(left, y, class, &when)
            + &text(left + 80, y, class, word)
            + &text(left + 128, y, class, &title));
        let top = y - ROW / 2;
        for caption in [blames.get(&commit), tips.get(&commit)].into_iter().flatten() {
            y += NOTE;
            labels += &text(left + 128, y, "strong", caption);
        }
        if blames.contains_key(&commit) {
            let height = y + ROW / 2 - top;
            bands += &format!(
                "<rect x=\"8\" y=\"{top}\" width=\"{}\" height=\"{height}\" rx=\"6\" fill=\"#fff1c2\" stroke=\"#9a6700\"/>\n",
                width - 16
            );
        }
        if row.collapsed > 0 {
            y += ROW - 4;
            labels += &text(
                left + 128,
                y,
                "dim",
                &format!(
                    "⋮ {}",
                    count(row.collapsed, if is_cut { "more commit" } else { "untested commit" })
                ),
            );
        }
        y += ROW;
    }
    if is_cut {
        labels += &text(
            MARGIN,
            y,
            "dim",
            "Some tips and tests are left out to keep this readable; --json has them all.",
        );
        y += ROW;
    }
    if !outcome.belief.is_empty() {
        labels += &chart::render(outcome, &mut y, width - 2 * MARGIN);
    }
    let edges: String =
        rows.iter().zip(&ys).map(|(row, &y)| edges(outcome, &rows, &ys, row, y)).collect();
    let title = format!(
        "{} for {} among {}",
        count(outcome.queries.len(), "test"),
        count(outcome.endings.len(), "tip"),
        count(outcome.history.commits().len(), "commit")
    );
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{y}\" viewBox=\"0 0 {width} {y}\" role=\"img\">\n\
         <title>{title}</title>\n<style>{STYLE}</style>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{}{}{bands}{edges}{labels}</svg>\n",
        text(MARGIN, 32, "title", &title),
        legend(outcome),
    )
}

fn lane_x(lane: usize) -> usize {
    MARGIN + 10 + lane * LANE
}

fn legend(outcome: &Outcome) -> String {
    let words = [Verdict::Good, Verdict::Bad, Verdict::Skip].map(|verdict| outcome.word(verdict));
    let keys = words
        .iter()
        .zip((MARGIN + 10..).step_by(84))
        .map(|(word, x)| marker(x, 66, word) + &text(x + 16, 66, "", word));
    keys.collect::<String>()
        + &text(
            MARGIN + 264,
            66,
            "dim",
            "Newest first. A solid line leads to a parent, a dashed one to an older ancestor.",
        )
}

fn edges(outcome: &Outcome, rows: &[Row], ys: &[usize], row: &Row, y: usize) -> String {
    let parents = outcome.history.parents(row.commit);
    let path = |is_direct: bool, steps: String| {
        format!(
            "<path class=\"edge{}\" d=\"M{} {y}{steps}\"/>\n",
            if is_direct { "" } else { " far" },
            lane_x(row.lane)
        )
    };
    let edge = |(&index, &lane): (&usize, &usize)| {
        let (x, bend) = (lane_x(lane), ROW / 2);
        let steps = format!(
            "L{x} {}V{}L{} {}",
            y + bend,
            ys[index] - bend,
            lane_x(rows[index].lane),
            ys[index]
        );
        path(parents.contains(&rows[index].commit), steps)
    };
    match row.parents.is_empty() && row.collapsed > 0 {
        true => path(false, format!("v{ROW}")),
        false => row.parents.iter().zip(&row.parent_lanes).map(edge).collect(),
    }
}
