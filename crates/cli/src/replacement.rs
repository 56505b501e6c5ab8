//! A new file that takes an old one's place in one step, or vanishes.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::Path;

use tempfile::{Builder, NamedTempFile};

use crate::process;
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
                    process::remove_on_signal(path);
                    let mut options = File::options();
                    #[cfg(unix)]
                    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
                    options.write(true).create_new(true).open(path)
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
            // The owner comes first, since changing it clears the set-user-ID bit.
            keep_owner(self.file(), &metadata)?;
            keep_attributes(self.file(), self.target)?;
            self.file().set_permissions(metadata.permissions())?;
            #[cfg(target_os = "macos")]
            process::copy_access_list(&File::open(self.target)?, self.file())?;
            process::sync(self.file())?;
            // Syncing may take seconds.
            if is_untouched(&metadata, &fs::metadata(self.target)?) {
                return Ok(());
            }
        }
        Err(io::Error::other(
            "something else changed it during the edit, and that change would be lost; run the command again",
        ))
    }

    pub fn commit(self) -> io::Result<()> {
        self.catch_up()?;
        self.draft
            .persist(self.target)
            .map_err(|failure| explain_rename(failure.error))?;
        // Not every system can sync a folder, and the file is whole either way.
        let _ = self
            .target
            .parent()
            .map(|folder| File::open(folder)?.sync_all());
        Ok(())
    }
}

#[cfg(unix)]
fn is_untouched(before: &Metadata, after: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;

    let stamp = |file: &Metadata| {
        (
            file.ino(),
            file.len(),
            file.mode(),
            file.ctime(),
            file.ctime_nsec(),
        )
    };
    stamp(before) == stamp(after)
}

#[cfg(not(unix))]
fn is_untouched(before: &Metadata, after: &Metadata) -> bool {
    before.len() == after.len() && before.modified().ok() == after.modified().ok()
}

/// Nothing can be renamed over a mount point, which is what a file is when it is bound into a container.
fn explain_rename(error: io::Error) -> io::Error {
    match error.kind() {
        io::ErrorKind::ResourceBusy | io::ErrorKind::CrossesDevices => io::Error::other(
            "it is a mount point of its own, as a file bound into a container is, so it cannot be replaced in one step; \
             mount its folder instead, or save the text that --keep-layout prints and copy that over it with cp",
        ),
        _ => error,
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
            forq::unstable::runtime::describe(&error)
        ))
    })
}

#[cfg(not(unix))]
fn keep_owner(_: &File, _: &Metadata) -> io::Result<()> {
    Ok(())
}

/// Gives `file` exactly the extended attributes of `old`. On Linux, an access control list is one of them.
#[cfg(unix)]
fn keep_attributes(file: &File, old: &Path) -> io::Result<()> {
    use xattr::FileExt;

    const ACCESS_LIST: &str = "system.posix_acl_access";
    /// Linux derives the first two from the contents, and macOS lets no program set the others.
    const SYSTEM_OWNED: [&str; 4] = [
        "security.ima",
        "security.evm",
        "com.apple.macl",
        "com.apple.provenance",
    ];

    let mut names: Vec<_> = match xattr::list(old) {
        Ok(names) => names.collect(),
        Err(error) if error.kind() == io::ErrorKind::Unsupported => return Ok(()),
        Err(error) => return Err(error),
    };
    // The new file may have inherited an access list from its folder.
    names.extend(file.list_xattr()?.filter(|name| name == ACCESS_LIST));
    names.retain(|name| !SYSTEM_OWNED.iter().any(|owned| name == owned));
    // The access list comes last, since it may take away the right to set the others.
    names.sort_by_key(|name| name == ACCESS_LIST);
    for name in names {
        let copy = || match xattr::get(old, &name)? {
            value if value == file.get_xattr(&name)? => Ok(()),
            Some(value) => file.set_xattr(&name, &value),
            None => file.remove_xattr(&name),
        };
        copy().map_err(|error| {
            io::Error::other(format!(
                "its attribute {} cannot be kept: {}",
                name.display(),
                error.kind()
            ))
        })?;
    }
    Ok(())
}

#[cfg(not(unix))]
fn keep_attributes(_: &File, _: &Path) -> io::Result<()> {
    Ok(())
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_mounted_file_is_named_with_the_way_out() {
        let busy = explain_rename(io::Error::from_raw_os_error(libc::EBUSY)).to_string();
        assert!(busy.contains("mount point") && busy.contains("--keep-layout"));
        let denied = explain_rename(io::Error::from_raw_os_error(libc::EACCES));
        assert_eq!(denied.raw_os_error(), Some(libc::EACCES));
    }
}
