//! Who a group of events is about, and whether another message can be about the same person.

use sostrace_codec::identity::Imsi;

use super::MOST_REMEMBERED;
use crate::event::{Caller, Clues, Number, Token};

#[derive(Clone, Debug, Default)]
pub struct Identity {
    /// Its MSISDN is the first number claimed, which may turn out to be an ESQK.
    first_claims: Caller,
    /// IMSIs besides the first, from messages that joined for another reason. They are a fault.
    other_imsis: Vec<Imsi>,
    /// The numbers that may be the caller's, the surest first.
    claimed_numbers: Vec<Number>,
    /// Whether the first of them is from a field that holds nothing but the MSISDN.
    is_number_sure: bool,
    aliases: Vec<Number>,
    /// Its SIP user names: more than one where a back-to-back agent puts its own in From.
    names: Vec<Token>,
    contact: Option<Token>,
    routing_numbers: Vec<Number>,
    /// The keys of the caller's earlier calls, by which a PSAP may still ask.
    former_keys: Vec<Number>,
}

fn remember<T: PartialEq>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) {
    for item in items {
        if list.len() < MOST_REMEMBERED && !list.contains(&item) {
            list.push(item);
        }
    }
}

impl Identity {
    /// The caller, leaving out the numbers that turned out to be the network's.
    pub fn caller(&self, is_vdn: impl Fn(Number) -> bool) -> Caller {
        let is_own = |number: &Number| !is_vdn(*number) && !self.is_routed_by(*number);
        let mut own = self.claimed_numbers.iter().copied().filter(is_own);
        let surest = own.next();
        // Of several forms of the number, the international one is the longest.
        let msisdn = surest.map(|surest| {
            own.filter(|form| form.matches(surest)).fold(surest, Number::fuller_form)
        });
        Caller { msisdn, ..self.first_claims }
    }

    /// Whether the number is an ESQK or an IMRN of the call.
    pub fn is_routed_by(&self, number: Number) -> bool {
        self.routing_numbers.iter().any(|key| key.matches(number))
    }

    pub fn accepts(&self, clues: &Clues) -> bool {
        let numbers = || clues.aliases.iter().chain(&clues.routing_numbers);
        self.may_be(&clues.caller, |own| numbers().any(|number| number.matches(own)))
            && !self.has_other_name(&clues.caller, clues.name.as_slice())
    }

    /// Whether an INVITE is addressed to this caller.
    pub fn is_called_by(&self, clues: &Clues) -> bool {
        clues.called.iter().any(|number| self.goes_by(*number) && !self.is_routed_by(*number))
            || (clues.called_names.iter().flatten())
                .any(|name| self.names.contains(name) || self.contact == Some(*name))
    }

    /// The extensions of a PBX share its number, and differ only by name.
    fn has_other_name(&self, other: &Caller, names: &[Token]) -> bool {
        let own = &self.first_claims;
        let is_same_device = (own.imsi.is_some() && own.imsi == other.imsi)
            || (own.imei.is_some() && own.imei == other.imei);
        let are_both_named = !self.names.is_empty() && !names.is_empty();
        are_both_named && !is_same_device && !names.iter().any(|name| self.names.contains(name))
    }

    pub fn may_be_one_with(&self, other: &Self) -> bool {
        self.may_be(&other.first_claims, |number| other.goes_by(number))
            && !self.has_other_name(&other.first_claims, &other.names)
    }

    /// One subscriber may go by several numbers, so only the SIM and the handset tell.
    pub fn is_surely_not(&self, other: &Self) -> bool {
        let device = Caller { msisdn: None, ..other.first_claims };
        !self.may_be(&device, |_| false)
    }

    pub fn is_former_key(&self, number: Number) -> bool {
        self.former_keys.iter().any(|key| key.matches(number))
    }

    /// Takes over from the caller's previous call.
    pub fn succeed(&mut self, earlier: &Self) {
        self.inherit(earlier);
        remember(&mut self.former_keys, earlier.routing_numbers.iter().copied());
    }

    pub fn has_other_imsi(&self, caller: &Caller) -> bool {
        !self.may_be(&Caller { imsi: caller.imsi, ..Caller::default() }, |_| false)
    }

    pub fn learn(&mut self, clues: &Clues) {
        self.complete(&clues.caller);
        remember(&mut self.claimed_numbers, clues.caller.msisdn);
        let sure = clues.caller.msisdn.filter(|_| !clues.msisdn_in_doubt && !self.is_number_sure);
        if let Some(index) = self.claimed_numbers.iter().position(|own| Some(*own) == sure) {
            self.claimed_numbers[..=index].rotate_right(1);
            self.is_number_sure = true;
        }
        remember(&mut self.aliases, clues.aliases.iter().copied());
        remember(&mut self.names, clues.name);
        self.contact = self.contact.or(clues.contact);
        remember(&mut self.routing_numbers, clues.routing_numbers.iter().copied());
    }

    /// Learns that a number which was taken for the caller's is an ESQK.
    pub fn recognise_keys(&mut self, clues: &Clues) {
        let is_claimed = |key: &Number| !self.is_number_sure && self.claimed_numbers.contains(key);
        remember(
            &mut self.routing_numbers,
            clues.routing_numbers.iter().copied().filter(is_claimed),
        );
    }

    pub fn inherit(&mut self, other: &Self) {
        self.complete(&other.first_claims);
        remember(&mut self.other_imsis, other.other_imsis.iter().copied());
        remember(&mut self.claimed_numbers, other.claimed_numbers.iter().copied());
        remember(&mut self.aliases, other.aliases.iter().copied());
        remember(&mut self.names, other.names.iter().copied());
        remember(&mut self.routing_numbers, other.routing_numbers.iter().copied());
    }

    fn complete(&mut self, caller: &Caller) {
        self.first_claims.complete(caller);
        remember(
            &mut self.other_imsis,
            caller.imsi.filter(|imsi| Some(*imsi) != self.first_claims.imsi),
        );
    }

    fn goes_by(&self, number: Number) -> bool {
        self.is_routed_by(number)
            || self.claimed_numbers.iter().chain(&self.aliases).any(|own| own.matches(number))
    }

    /// Whether the two can be one person. Equal IMSIs settle it, and so do different ones.
    fn may_be(&self, other: &Caller, other_goes_by: impl Fn(Number) -> bool) -> bool {
        let own = &self.first_claims;
        if let (Some(own), Some(theirs)) = (own.imsi, other.imsi) {
            return own == theirs || self.other_imsis.contains(&theirs);
        }
        let is_other_phone = own.imei.zip(other.imei).is_some_and(|(own, theirs)| own != theirs);
        let claims_only_keys =
            || self.claimed_numbers.iter().all(|own| self.routing_numbers.contains(own));
        let is_other_number = (own.msisdn.zip(other.msisdn)).is_some_and(|(own, theirs)| {
            !self.goes_by(theirs) && !other_goes_by(own) && !claims_only_keys()
        });
        !is_other_phone && !is_other_number
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn clues(imsi: &str, msisdn: &str, imei: &str) -> Clues {
        let caller = Caller {
            imsi: imsi.parse().ok(),
            msisdn: Number::parse(msisdn),
            imei: imei.parse().ok(),
        };
        Clues { caller, ..Clues::default() }
    }

    fn identity(all: &[Clues]) -> Identity {
        let mut identity = Identity::default();
        all.iter().for_each(|clues| identity.learn(clues));
        identity
    }

    #[test]
    fn the_imsi_outweighs_the_other_identities() {
        let known = identity(&[clues("001010000000001", "999200000001", "00440000000001")]);
        assert!(known.accepts(&clues("001010000000001", "999200000002", "00440000000002")));
        assert!(!known.accepts(&clues("001010000000002", "999200000001", "00440000000001")));
    }

    #[test]
    fn without_an_imsi_another_phone_or_number_is_another_caller() {
        let known = identity(&[clues("", "999200000001", "00440000000001")]);
        assert!(known.accepts(&clues("001010000000001", "0200000001", "")));
        assert!(!known.accepts(&clues("", "999200000002", "")));
        assert!(!known.accepts(&clues("", "", "00440000000002")));
    }

    #[test]
    fn a_routing_key_is_never_the_callers_number() {
        let key = Number::parse("999500000001");
        let handed_out = Clues { routing_numbers: key.into_iter().collect(), ..Clues::default() };
        let mut known = identity(&[
            Clues { msisdn_in_doubt: true, ..clues("", "999500000001", "") },
            handed_out,
        ]);
        assert_eq!(known.caller(|_| false).msisdn, None);
        assert!(known.accepts(&clues("", "999200000001", "")));
        known.learn(&clues("", "200000001", ""));
        known.learn(&clues("", "999200000001", ""));
        assert_eq!(known.caller(|_| false).msisdn, Number::parse("999200000001"));
    }
}
