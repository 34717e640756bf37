//! The ways from a message down to each of its optional members and alternatives.

use std::collections::{HashSet, VecDeque};

use crate::asn1::Type;
use crate::asn1::jer::arbitrary::is_spare;
use crate::asn1::schema::{Kind, Member, Presence, Shape};

/// The members on the way to one member, and then that one.
pub(super) type Route = Vec<&'static Member>;

/// The shortest route to each member that a value of `root` may have or lack, but for spares.
pub(super) fn all(root: &'static Type) -> Vec<Route> {
    let (mut routes, mut seen) = (Vec::new(), HashSet::new());
    let mut waiting = VecDeque::from([(root, Route::new())]);
    while let Some((of, way)) = waiting.pop_front() {
        let is_choice = matches!(of.shape, Shape::Choice { .. });
        for member in of.members().iter().filter(|member| !(is_choice && is_spare(member))) {
            let route = [&way[..], &[member]].concat();
            if let Some(inner) =
                named(member).filter(|inner| seen.insert(std::ptr::from_ref(*inner)))
            {
                waiting.push_back((inner, route.clone()));
            }
            if is_choice || member.presence == Presence::Optional || member.addition.is_some() {
                routes.push(route);
            }
        }
    }
    routes
}

/// The type of a member or, through any lists, of its elements.
fn named(member: &Member) -> Option<&'static Type> {
    match member.kind {
        Kind::Named(named) => Some(named),
        Kind::List(_, element) => named(element),
        _ => None,
    }
}

pub(super) fn passes(route: &[&Member], name: &str) -> bool {
    route.iter().any(|member| member.name == name)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::generate::{Family, Generator};
    use crate::{Codec, lpp, map, tcap};

    /// The members of `roots` that none of the first `count` messages has.
    fn never_made(
        family: Family,
        of: &'static Type,
        roots: &[&'static Type],
        count: u64,
    ) -> Vec<&'static str> {
        let mut made = HashSet::new();
        for index in 0..count {
            let bytes = Generator::new(family, 7).message(index).bytes;
            of.trace(&bytes, &mut |field| _ = made.insert(std::ptr::from_ref(field.member)))
                .unwrap();
        }
        let wanted =
            roots.iter().flat_map(|root| all(root)).filter_map(|route| route.last().copied());
        wanted
            .filter(|member| !made.contains(&std::ptr::from_ref(*member)))
            .map(|own| own.name)
            .collect()
    }

    #[test]
    fn every_optional_member_of_lpp_is_made_in_one_round() {
        let root = lpp::LppMessage::asn1_type();
        let count = 2 * all(root).len() as u64;
        assert_eq!(never_made(Family::Lpp, root, &[root], count), [""; 0]);
    }

    #[test]
    fn every_optional_member_of_map_is_made() {
        let tables = [map::ARGUMENTS, map::RESULTS, map::ERRORS].map(<[_]>::iter);
        let roots: Vec<_> =
            tables.into_iter().flatten().filter_map(|entry| named(entry.value?)).collect();
        assert_eq!(never_made(Family::Map, tcap::TcMessage::asn1_type(), &roots, 5000), [""; 0]);
    }
}
