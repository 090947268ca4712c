//! Words for events, and the forms of an outcome: text, JSON, Markdown and a picture.

mod account;
mod chart;
mod events;
mod explain;
mod json;
mod markdown;
mod notices;
mod outline;
mod svg;
mod text;

use rpa_core::Commit;

use crate::model::outcome::{Ending, Outcome};

impl Outcome {
    /// An account for a person, with ANSI styles. Text from users cannot act on the terminal.
    pub fn to_ansi(&self) -> String {
        text::render(self)
    }

    /// One JSON object, on one line.
    pub fn to_json(&self) -> String {
        json::render(self)
    }

    /// A self-contained drawing of the search.
    pub fn to_svg(&self) -> String {
        svg::render(self)
    }

    /// The findings as Markdown, for a job summary or a pull request. Text from users stays text.
    pub fn to_markdown(&self) -> String {
        markdown::render(self)
    }

    /// The commits that some form shows with their details.
    pub(crate) fn notable_commits(&self) -> Vec<Commit> {
        let mut commits = outline::shown_commits(self).0;
        commits.extend(&self.next);
        commits.extend(self.likeliest.iter().map(|likely| likely.commit));
        let believed = self.belief.iter().map(|&(commit, _)| commit);
        commits.extend(believed.filter(|&suspect| self.history.is_root(suspect)));
        for (_, ending) in &self.endings {
            commits.extend(ending.blamed());
            commits.extend(ending.suspects().iter().take(account::MAX_DESCRIBED));
            match ending {
                // Any of these may be a shallow clone's cut-off.
                Ending::Concluded(finding) | Ending::Changed(_, finding) => {
                    commits.push(finding.bad);
                    commits.extend(
                        finding.suspects.iter().filter(|&&suspect| self.history.is_root(suspect)),
                    );
                }
                Ending::Flaky(belief) => {
                    let ranked = [belief].into_iter().chain(belief.passing_ended());
                    commits.extend(ranked.flat_map(|one| &one.ranked).map(|&(commit, _)| commit))
                }
                _ => {}
            }
        }
        commits.sort_unstable();
        commits.dedup();
        commits
    }
}
