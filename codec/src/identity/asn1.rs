//! Conversions to and from the cells and service areas of the ASN.1 protocols.

#[cfg(any(feature = "lcsap", feature = "s1ap", feature = "ngap"))]
macro_rules! cell {
    ($theirs:ty, $member:ident <=> $ours:ty, $getter:ident) => {
        impl TryFrom<&$theirs> for $ours {
            type Error = super::Error;

            fn try_from(cell: &$theirs) -> Result<Self, Self::Error> {
                Self::new(super::Plmn::from_tbcd(&cell.plmn_identity)?, cell.$member)
            }
        }

        impl From<$ours> for $theirs {
            fn from(cell: $ours) -> Self {
                Self::new(cell.plmn().to_tbcd(), cell.$getter())
            }
        }
    };
}

#[cfg(feature = "lcsap")]
cell!(crate::lcsap::ECgi<'_>, cell_id <=> super::Ecgi, eci);
#[cfg(feature = "s1ap")]
cell!(crate::s1ap::EutranCgi<'_>, cell_id <=> super::Ecgi, eci);
#[cfg(feature = "ngap")]
cell!(crate::ngap::EutraCgi<'_>, eutra_cell_identity <=> super::Ecgi, eci);
#[cfg(feature = "ngap")]
cell!(crate::ngap::NrCgi<'_>, nr_cell_identity <=> super::Ncgi, nci);

#[cfg(feature = "ranap")]
mod ranap {
    use crate::identity::{Error, Plmn, Sai};
    use crate::ranap;

    impl TryFrom<&ranap::Sai<'_>> for Sai {
        type Error = Error;

        fn try_from(area: &ranap::Sai<'_>) -> Result<Self, Error> {
            let plmn = Plmn::from_tbcd(&area.plmn_identity)?;
            Ok(Self::new(plmn, u16::from_be_bytes(area.lac), u16::from_be_bytes(area.sac)))
        }
    }

    impl From<Sai> for ranap::Sai<'_> {
        fn from(area: Sai) -> Self {
            Self::new(area.plmn().to_tbcd(), area.lac().to_be_bytes(), area.sac().to_be_bytes())
        }
    }
}

#[cfg(feature = "lpp")]
mod lpp {
    use crate::asn1::List;
    use crate::identity::{Cgi, Ecgi, Error, Ncgi, Plmn};
    use crate::lpp::{self, CellGlobalIdEutraAndUtraCellIdentity as CellIdentity};

    fn plmn(mcc: List<'_, u8>, mnc: List<'_, u8>) -> Result<Plmn, Error> {
        Plmn::check_lengths(mcc.len(), mnc.len())?;
        Plmn::from_values(mcc.iter().chain(mnc))
    }

    /// The digits of every number below 1,000, for the lists of a cell to borrow.
    static DIGITS: [[u8; 3]; 1000] = {
        let (mut table, mut number) = ([[0; 3]; 1000], 0);
        while number < table.len() {
            table[number] = [(number / 100) as u8, (number / 10 % 10) as u8, (number % 10) as u8];
            number += 1;
        }
        table
    };

    /// The MCC and the MNC.
    fn digits(plmn: Plmn) -> (List<'static, u8>, List<'static, u8>) {
        let list =
            |text: &str| List::new(&DIGITS[text.parse::<usize>().unwrap_or(0)][3 - text.len()..]);
        (list(plmn.mcc()), list(plmn.mnc()))
    }

    impl TryFrom<&lpp::Ecgi<'_>> for Ecgi {
        type Error = Error;

        fn try_from(cell: &lpp::Ecgi<'_>) -> Result<Self, Error> {
            Self::new(plmn(cell.mcc, cell.mnc)?, cell.cellidentity)
        }
    }

    impl From<Ecgi> for lpp::Ecgi<'_> {
        fn from(cell: Ecgi) -> Self {
            let (mcc, mnc) = digits(cell.plmn());
            Self::new(mcc, mnc, cell.eci())
        }
    }

    impl TryFrom<&lpp::CellGlobalIdEutraAndUtra<'_>> for Ecgi {
        type Error = Error;

        fn try_from(cell: &lpp::CellGlobalIdEutraAndUtra<'_>) -> Result<Self, Error> {
            let CellIdentity::Eutra(eci) = cell.cell_identity else {
                return Err(Error::Form { identity: "ECGI", expected: "an E-UTRA cell" });
            };
            Self::new(plmn(cell.plmn_identity.mcc, cell.plmn_identity.mnc)?, eci)
        }
    }

    impl From<Ecgi> for lpp::CellGlobalIdEutraAndUtra<'_> {
        fn from(cell: Ecgi) -> Self {
            let (mcc, mnc) = digits(cell.plmn());
            let plmn = lpp::CellGlobalIdEutraAndUtraPlmnIdentity::new(mcc, mnc);
            Self::new(plmn, CellIdentity::Eutra(cell.eci()))
        }
    }

    impl TryFrom<&lpp::NcgiR15<'_>> for Ncgi {
        type Error = Error;

        fn try_from(cell: &lpp::NcgiR15<'_>) -> Result<Self, Error> {
            Self::new(plmn(cell.mcc_r15, cell.mnc_r15)?, cell.nr_cellidentity_r15)
        }
    }

    impl From<Ncgi> for lpp::NcgiR15<'_> {
        fn from(cell: Ncgi) -> Self {
            let (mcc, mnc) = digits(cell.plmn());
            Self::new(mcc, mnc, cell.nci())
        }
    }

    impl TryFrom<&lpp::CellGlobalIdGeran<'_>> for Cgi {
        type Error = Error;

        fn try_from(cell: &lpp::CellGlobalIdGeran<'_>) -> Result<Self, Error> {
            let plmn = plmn(cell.plmn_identity.mcc, cell.plmn_identity.mnc)?;
            Ok(Self::new(plmn, cell.location_area_code, cell.cell_identity))
        }
    }
}
