//! Making files, and replacing one so that it keeps its owner, attributes and mode.
#![allow(unsafe_code)]

use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::Path;

use tempfile::NamedTempFile;

/// A new file that only its owner can read.
pub fn create_private(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    options.write(true).create_new(true).mode(0o600).open(path)
}

/// Fails if the file has become a symbolic link.
pub fn open_to_append(path: &Path) -> io::Result<File> {
    File::options()
        .append(true)
        .custom_flags(libc::O_NOFOLLOW)
        .open(path)
}

/// Gives `draft` all that `target` has besides its contents, and waits until it is on its disk.
pub fn prepare_to_replace(draft: &File, target: &Path, metadata: &Metadata) -> io::Result<()> {
    // The owner comes first, since changing it clears the set-user-ID bit.
    keep_owner(draft, metadata)?;
    keep_attributes(draft, target)?;
    draft.set_permissions(metadata.permissions())?;
    #[cfg(target_os = "macos")]
    copy_access_list(&File::open(target)?, draft)?;
    sync(draft)
}

pub fn replace(draft: NamedTempFile, target: &Path) -> io::Result<()> {
    let renamed = draft.persist(target);
    renamed.map_err(|failure| explain_rename(failure.error))?;
    // Not every system can sync a folder, and the file is whole either way.
    let _ = target.parent().map(|folder| File::open(folder)?.sync_all());
    Ok(())
}

pub fn is_untouched(before: &Metadata, after: &Metadata) -> bool {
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

fn sync(file: &File) -> io::Result<()> {
    let result = file.sync_all();
    // On macOS that asks for `F_FULLFSYNC`, which network file systems refuse.
    #[cfg(target_os = "macos")]
    if let Err(error) = &result
        && matches!(error.raw_os_error(), Some(libc::ENOTSUP | libc::ENOTTY | libc::EINVAL))
        // SAFETY: the descriptor is open.
        && unsafe { libc::fsync(std::os::fd::AsRawFd::as_raw_fd(file)) } == 0
    {
        return Ok(());
    }
    result
}

/// On macOS, an access control list is not among the extended attributes.
#[cfg(target_os = "macos")]
fn copy_access_list(from: &File, to: &File) -> io::Result<()> {
    use std::os::fd::AsRawFd;

    let no_state = std::ptr::null_mut();
    // SAFETY: both descriptors are open, and the state may be null.
    if unsafe {
        libc::fcopyfile(
            from.as_raw_fd(),
            to.as_raw_fd(),
            no_state,
            libc::COPYFILE_ACL,
        )
    } == 0
    {
        return Ok(());
    }
    match io::Error::last_os_error() {
        error if error.raw_os_error() == Some(libc::ENOTSUP) => Ok(()),
        error => Err(error),
    }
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

fn keep_owner(file: &File, old: &Metadata) -> io::Result<()> {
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

/// Gives `file` exactly the extended attributes of `old`. On Linux, an access control list is one of them.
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

#[cfg(test)]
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
