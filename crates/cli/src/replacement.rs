//! A new file that takes an old one's place in one step, or vanishes.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use tempfile::{Builder, NamedTempFile};

use crate::system;
use crate::witness::Witness;

/// How often the old file may be touched while it is being replaced, before that counts as a change.
const ATTEMPTS: usize = 3;

pub struct Replacement<'a> {
    draft: NamedTempFile,
    target: &'a Path,
    /// What the old file held when it was read.
    witness: Witness,
}

impl<'a> Replacement<'a> {
    /// An empty file in the folder of `target`, which is an absolute path.
    pub fn beside(target: &'a Path, witness: Witness) -> io::Result<Self> {
        let draft =
            Builder::new()
                .prefix(".forq-")
                .make_in(target.parent().unwrap_or(target), |path| {
                    system::remove_on_signal(path);
                    system::create_private(path)
                })?;
        Ok(Self {
            draft,
            target,
            witness,
        })
    }

    pub fn file(&self) -> &File {
        self.draft.as_file()
    }

    /// Syncs the new file, with the owner, attributes and mode that the old one has now. Fails if the old one's
    /// contents have changed.
    fn catch_up(&self) -> io::Result<()> {
        for _ in 0..ATTEMPTS {
            let metadata = fs::metadata(self.target)?;
            if !metadata.is_file() || !self.witness.confirms(self.target)? {
                break;
            }
            system::prepare_to_replace(self.file(), self.target, &metadata)?;
            // Syncing may take seconds.
            if system::is_untouched(&metadata, &fs::metadata(self.target)?) {
                return Ok(());
            }
        }
        Err(io::Error::other(
            "something else changed it during the edit, and that change would be lost; run the command again",
        ))
    }

    pub fn commit(self) -> io::Result<()> {
        self.catch_up()?;
        system::replace(self.draft, self.target)
    }
}
