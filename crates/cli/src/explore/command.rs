//! The plain command that does what an exploration has ended in.

use std::ffi::OsString;

use crate::command_line::{Role, Spelling, looks_like_option};

/// A line for a POSIX shell. A filter from a file stays there if it `is_unchanged`.
pub fn equivalent(name: &str, spelling: &Spelling, filter: &str, is_unchanged: bool) -> Vec<u8> {
    let program_file = spelling.program_file.as_ref().filter(|_| is_unchanged);
    let mut words = vec![OsString::from(name)];
    for option in &spelling.options {
        match option[0].to_str() {
            Some("--explore") => continue,
            Some("-f" | "--from-file") if program_file.is_none() => continue,
            Some(cluster) if !cluster.starts_with("--") && program_file.is_none() => {
                words.push(without_from_file(cluster).into());
            }
            _ => words.push(option[0].clone()),
        }
        words.extend_from_slice(&option[1..]);
    }
    words.push(match program_file {
        Some(path) => path.clone(),
        None if looks_like_option(filter.as_ref()) => format!(" {filter}").into(),
        None => filter.into(),
    });

    let mut current_role = Role::File;
    let mut has_ended_options = false;
    for (role, word) in &spelling.operands {
        if *role != current_role {
            current_role = *role;
            words.push(
                if *role == Role::Json {
                    "--jsonargs"
                } else {
                    "--args"
                }
                .into(),
            );
        }
        if looks_like_option(word) && !has_ended_options {
            has_ended_options = true;
            words.push("--".into());
        }
        words.push(word.clone());
    }
    let quoted: Vec<_> = words
        .iter()
        .map(|word| quoted(word.as_encoded_bytes()))
        .collect();
    let mut line = quoted.join(&b' ');
    line.push(b'\n');
    line
}

/// A cluster such as `-nf`, without the `f`. What follows an `L` is a folder.
fn without_from_file(cluster: &str) -> String {
    let (flags, rest) = cluster.split_at(cluster.find('L').unwrap_or(cluster.len()));
    flags.replace('f', "") + rest
}

fn quoted(word: &[u8]) -> Vec<u8> {
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_./:,+@".contains(byte);
    if !word.is_empty() && word.iter().all(is_plain) {
        return word.to_vec();
    }
    let parts: Vec<_> = word.split(|&byte| byte == b'\'').collect();
    [b"'", &parts.join(&br"'\''"[..])[..], b"'"].concat()
}
