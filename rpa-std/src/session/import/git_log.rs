//! Reads the output of `git bisect log`.

use crate::model::text::quoted;

/// A line's number, and what it says.
pub struct Mark {
    pub line: u32,
    pub term: String,
    pub revision: String,
}

#[derive(Default)]
pub struct Log {
    pub marks: Vec<Mark>,
    pub new_term: Option<String>,
    pub old_term: Option<String>,
    pub flags: Vec<String>,
    pub has_started: bool,
    pub has_paths: bool,
    /// How many of the first marks are ends, if the log says.
    pub ends: Option<usize>,
}

impl Log {
    pub fn read(&mut self, number: u32, line: &str) -> std::result::Result<(), String> {
        if let Some(comment) = line.strip_prefix('#') {
            // The start line keeps its revisions unresolved, so their ids are in the comments before it.
            let mark = comment
                .trim_start()
                .split_once(": [")
                .and_then(|(term, rest)| Some((term, rest.split_once(']')?.0)));
            if let Some((term, id)) =
                mark.filter(|(term, _)| !self.has_started && !term.contains(' '))
            {
                self.marks.push(Mark { line: number, term: term.into(), revision: id.into() });
            }
            return Ok(());
        }
        let words = shlex::split(line).ok_or("a quote is not closed")?;
        let words: Vec<&str> = words.iter().map(String::as_str).collect();
        match words[..] {
            [] => {}
            ["git", "bisect", "start", ref rest @ ..] | ["git-bisect", "start", ref rest @ ..] => {
                self.start(number, rest)?
            }
            ["git", "bisect", term, ref revisions @ ..]
            | ["git-bisect", term, ref revisions @ ..]
                if !revisions.is_empty() =>
            {
                self.marks.extend(revisions.iter().map(|&revision| Mark {
                    line: number,
                    term: term.into(),
                    revision: revision.into(),
                }));
            }
            _ => return Err("expected `git bisect VERDICT COMMIT`".into()),
        }
        Ok(())
    }

    fn start(&mut self, line: u32, words: &[&str]) -> std::result::Result<(), String> {
        if std::mem::replace(&mut self.has_started, true) {
            return Err("a second search starts here".into());
        }
        self.has_paths = words.iter().skip_while(|&&word| word != "--").count() > 1;
        let mut words = words.iter().copied().take_while(|&word| word != "--");
        let mut revisions = vec![];
        while let Some(word) = words.next() {
            let (flag, value) =
                word.split_once('=').map_or((word, None), |(flag, value)| (flag, Some(value)));
            match flag {
                "--term-new" | "--term-bad" => {
                    self.new_term = value.or_else(|| words.next()).map(String::from)
                }
                "--term-old" | "--term-good" => {
                    self.old_term = value.or_else(|| words.next()).map(String::from)
                }
                _ if flag.starts_with("--") => self.flags.push(flag.into()),
                _ => revisions.push(word),
            }
        }
        if self.marks.is_empty() {
            if let Some(moving) = revisions
                .iter()
                .find(|revision| revision.starts_with("HEAD") || revision.starts_with('@'))
            {
                return Err(format!(
                    "{} has moved since, and the comment that held its id is gone",
                    quoted(moving)
                ));
            }
            let term = |index| {
                if index == 0 {
                    self.new_term.as_deref().unwrap_or("bad")
                } else {
                    self.old_term.as_deref().unwrap_or("good")
                }
            };
            self.marks = revisions
                .iter()
                .enumerate()
                .map(|(index, &revision)| Mark {
                    line,
                    term: term(index).into(),
                    revision: revision.into(),
                })
                .collect();
        }
        Ok(())
    }
}
