//! A new file that takes an old one's place in one step, or vanishes.

use std::fs::{File, Metadata};
use std::io;
use std::path::Path;

use tempfile::{Builder, NamedTempFile};

use crate::process;

pub struct Replacement<'a> {
    draft: NamedTempFile,
    target: &'a Path,
    metadata: &'a Metadata,
}

impl<'a> Replacement<'a> {
    /// An empty file in the folder of `target`, which is an absolute path with this metadata.
    pub fn beside(target: &'a Path, metadata: &'a Metadata) -> io::Result<Self> {
        let draft =
            Builder::new()
                .prefix(".forq-")
                .make_in(target.parent().unwrap_or(target), |path| {
                    process::remove_on_signal(path);
                    let mut options = File::options();
                    #[cfg(unix)]
                    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
                    options.write(true).create_new(true).open(path)
                })?;
        Ok(Self {
            draft,
            target,
            metadata,
        })
    }

    pub fn file(&self) -> &File {
        self.draft.as_file()
    }

    pub fn commit(self) -> io::Result<()> {
        // The owner comes first, since changing it clears the set-user-ID bit.
        keep_owner(self.file(), self.metadata)?;
        self.file().set_permissions(self.metadata.permissions())?;
        self.file().sync_all()?;
        self.draft.persist(self.target)?;
        // Not every system can sync a folder, and the file is whole either way.
        let _ = self
            .target
            .parent()
            .map(|folder| File::open(folder)?.sync_all());
        Ok(())
    }
}

#[cfg(unix)]
fn keep_owner(file: &File, old: &Metadata) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, fchown};

    let new = file.metadata()?;
    if (new.uid(), new.gid()) == (old.uid(), old.gid()) {
        return Ok(());
    }
    fchown(file, Some(old.uid()), Some(old.gid())).map_err(|error| {
        io::Error::other(format!(
            "its owner cannot be kept: {}",
            forq::internal::describe(&error)
        ))
    })
}

#[cfg(not(unix))]
fn keep_owner(_: &File, _: &Metadata) -> io::Result<()> {
    Ok(())
}
