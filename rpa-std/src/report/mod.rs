//! Words for events, and the forms of an outcome: text, JSON and a picture.

mod events;
mod json;
mod outline;
mod svg;
mod text;

use rpa_core::Commit;

use crate::model::outcome::{Ending, Outcome, Resolution};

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

    /// The commits that some form shows with their details.
    pub(crate) fn notable_commits(&self) -> Vec<Commit> {
        let mut commits = outline::shown_commits(self).0;
        commits.extend(&self.next);
        for (_, ending) in &self.endings {
            match ending {
                Ending::Concluded(finding, suspects) => {
                    commits.push(finding.bad());
                    commits.extend(suspects.iter().take(text::MAX_DESCRIBED));
                    // Any of these may be a shallow clone's cut-off.
                    commits
                        .extend(suspects.iter().filter(|&&suspect| self.history.is_root(suspect)));
                }
                Ending::Pending(Some(suspects)) => {
                    commits.extend(suspects.iter().take(text::MAX_DESCRIBED))
                }
                _ => {}
            }
        }
        commits.sort_unstable();
        commits.dedup();
        commits
    }
}
