//! What there is to tell of the change that a blamed commit makes, and of its guilty hunks.

use super::{Account, Item};
use crate::model::change::{AtTip, FileSummary, InSubmodule, Narrowed, Package, PatchFile};
use crate::model::id::CommitId;
use crate::model::text::{count, shell, some_of};

const MOST_FILES: usize = 4;
const MOST_PACKAGES: usize = 8;
const MOST_HUNKS: usize = 8;

fn file(file: &FileSummary) -> String {
    let mut lines = Vec::from_iter(file.lines.iter().take(3).map(u32::to_string));
    lines.extend((file.lines.len() > 3).then(|| "…".into()));
    let place =
        format!("{}{}{}", file.path, if lines.is_empty() { "" } else { ":" }, lines.join(","));
    let counts =
        [("+", file.added), ("-", file.removed)].into_iter().filter(|&(_, lines)| lines > 0);
    let counts = Vec::from_iter(counts.map(|(mark, lines)| format!("{mark}{lines}"))).join(" ");
    match Vec::from_iter(file.remark.iter().cloned().chain((!counts.is_empty()).then_some(counts)))
    {
        remarks if remarks.is_empty() => place,
        remarks => format!("{place} ({})", remarks.join(", ")),
    }
}

fn package(Package { name, from, to }: &Package) -> String {
    match (from, to) {
        (Some(from), Some(to)) => format!("{name} {from} → {to}"),
        (None, Some(to)) => format!("{name} {to} is added"),
        (from, None) => format!("{name} {} is removed", from.as_deref().unwrap_or_default()),
    }
}

/// The first `most` of `all` lines, and a line for the rest.
fn first(lines: impl Iterator<Item = String>, most: usize, all: usize) -> Vec<String> {
    let mut lines = Vec::from_iter(lines.take(if all == most + 1 { all } else { most }));
    lines.extend((all > lines.len()).then(|| format!("and {} more", all - lines.len())));
    lines
}

fn apply(patch: &PatchFile) -> String {
    format!("git {}", shell(patch.arguments.iter().map(String::as_str)))
}

impl Account<'_> {
    pub(super) fn change(&mut self, commit: &CommitId) {
        let Some(summary) = self.outcome.summaries.get(commit) else { return };
        let merge = self.tips.iter().find_map(|tip| summary.merge_for(tip));
        self.lines("merged", merge.map(|merge| format!("by {}", self.titled(merge))));
        self.lines(
            "tag",
            summary.first_tag.iter().map(|tag| format!("{tag} is the first that has it")),
        );
        self.lines("ref", summary.name.clone());
        self.lines("files", first(summary.files.iter().map(file), MOST_FILES, summary.file_count));
        let moves = summary
            .submodules
            .iter()
            .map(|it| format!("{} {}..{}", it.path, it.from.short(), it.to.short()));
        self.lines("moves", first(moves, MOST_FILES, summary.submodules.len()));
        self.packages(&summary.packages);
    }

    fn packages(&mut self, packages: &[Package]) {
        self.lines("packages", first(packages.iter().map(package), MOST_PACKAGES, packages.len()));
    }

    /// Tips that share a culprit share its guilty hunks, and each has its own patch.
    pub(super) fn narrowed(&mut self) {
        let (outcome, Some(commit)) = (self.outcome, self.explanation.ending.blamed()) else {
            return;
        };
        let results =
            Vec::from_iter(self.tips.iter().filter_map(|tip| outcome.narrowed(tip, commit)));
        for alike in results.chunk_by(|one, next| one.hunks == next.hunks) {
            self.guilty(alike[0]);
            alike.iter().for_each(|found| self.at_tip(found));
            self.items.push(Item::End);
        }
        if let Some(why) = outcome.not_narrowed.get(commit) {
            self.open("Not narrowed", commit.short());
            self.field("because", why);
            self.items.push(Item::End);
        }
    }

    fn guilty(&mut self, found: &Narrowed) {
        let share = match found.of {
            1 => "its only hunk".into(),
            all => format!("{} of its {all} hunks", found.hunks.len()),
        };
        self.items.push(Item::Heading(
            "Guilty",
            format!("{share}, after {}", count(found.runs, "more test")),
            true,
        ));
        let hunks = found.hunks.iter().map(|hunk| format!("{}:{}", hunk.path, hunk.line));
        self.lines("at", first(hunks, MOST_HUNKS, found.hunks.len()));
        self.packages(&found.packages);
        let mut diff = Vec::from_iter(found.diff.iter().map(|line| line.replace('\t', "    ")));
        diff.extend(
            (found.lines_left_out > 0)
                .then(|| format!("({})", count(found.lines_left_out, "more line"))),
        );
        self.items.push(Item::Diff(diff));
        if !found.is_minimal {
            self.field("note", "The budget ran out, so this set may not be the smallest. A higher --narrow-budget goes on.");
        }
        found.submodule.iter().for_each(|inner| self.in_submodule(inner));
    }

    fn in_submodule(&mut self, InSubmodule { path, bad, subject, suspects, .. }: &InSubmodule) {
        let found = match &suspects[..] {
            [] => format!("{} {subject}", bad.short()),
            _ => format!("skips leave {}", some_of(suspects.iter().map(CommitId::short), 4)),
        };
        self.lines("inside", [format!("{path}: {found}")]);
    }

    fn at_tip(&mut self, found: &Narrowed) {
        let (tip, them) =
            (self.outcome.label(&found.tip), if found.hunks.len() == 1 { "it" } else { "them" });
        let of_hunks = match found.at_tip {
            AtTip::Cures => format!("Undoing {them} cures {tip}."),
            AtTip::StillFails => format!("With {them} undone, {tip} still fails."),
            AtTip::Skipped => format!("With {them} undone, {tip} cannot be tested."),
            AtTip::Conflicts => format!("Undoing {them} conflicts with later changes on {tip}."),
        };
        let of_whole = found.whole_at_tip.map_or("", |whole| match whole {
            AtTip::Cures => " Reverting the whole commit cures it, and the patch does that.",
            AtTip::StillFails => " With the whole commit reverted, it still fails.",
            AtTip::Skipped => " With the whole commit reverted, it cannot be tested.",
            AtTip::Conflicts => " Reverting the whole commit conflicts.",
        });
        self.field("tip", of_hunks + of_whole);
        match &found.tip_patch {
            Some(patch)
                if [Some(found.at_tip), found.whole_at_tip].contains(&Some(AtTip::Cures)) =>
            {
                self.command("patch", [apply(patch)])
            }
            _ => {
                self.field(
                    "patch",
                    format!("On {} itself, this undoes {them}:", found.culprit.short()),
                );
                self.command("", [apply(&found.patch)]);
            }
        }
    }
}
