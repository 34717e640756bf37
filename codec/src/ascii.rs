//! What `str` lacks for protocols that ignore ASCII case.

/// The rest of `text`, if it starts with `prefix` in any ASCII case.
#[inline]
pub(crate) fn strip_prefix<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (head, rest) = text.split_at_checked(prefix.len())?;
    head.eq_ignore_ascii_case(prefix).then_some(rest)
}
