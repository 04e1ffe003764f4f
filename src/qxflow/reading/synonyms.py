"""What insurers call each field, in English and French. These only ever make suggestions."""

import re
import unicodedata

from qxflow.reading.words import fold

# Each entry is a header with its filler words, such as "date of", left out.
_NAMES = {
    "policy_id": "policy pol police contract contrat cont ctr certificate adhesion pret loan",
    "life_id": """life insured assure person personne member membre client customer individu
        adherent matricule tete beneficiaire""",
    "claim_id": "claim sinistre sin dossier",
    "birth_date": "birth dob born naissance naiss nais ne nee ddn birthday",
    "entry_date": """entry issue start inception commencement effective join entree effet debut
        souscription adhesion affiliation coverstart policystart debutgarantie effetcontrat""",
    "issue_age": """issueage ageatissue ageissue entryage ageatentry ageentry underwritingage
        agesouscription ageasouscription ageadhesion ageaadhesion ageentree ageaentree""",
    "exit_date": """exit end termination term lapse surrender leaving sortie fin resiliation
        radiation rachat cloture coverend policyend fingarantie fincontrat fineffet
        remboursementanticipe earlyrepayment""",
    "death_date": "death dod deces dc survenance occurrence loss event",
    "report_date": """report reported notification notified declaration decl declare reception
        received enregistrement""",
    "snapshot_date": "snapshot extract extraction asof asat valuation inventaire arrete situation",
    "maturity_date": "maturity expiry echeance terme",
    "first_payment_date": "firstpayment premierpaiement premierversement liquidation jouissance",
    "exit_reason": """exitreason exitstatus exitcause exittype reason cause status terminationreason
        terminationcause lapsereason policystatus decrement motif motifsortie causesortie
        typesortie motiffin statut etat""",
    "status": """status claimstatus state decision statut etat statutsinistre etatsinistre
        etatdossier""",
    "sex": "sex gender sexe genre civilite",
    "last_name": "lastname surname familyname name nom nomfamille nomassure patronyme",
    "first_name": "firstname forename givenname prenom prenoms prenomassure",
    "amount": """amount sumassured suminsured faceamount benefit annuity pension claimamount montant
        mnt mt capital capitalassure rente montantrente renteannuelle montantregle""",
    "premium": "premium annualpremium prime primeannuelle cotisation",
    "entry_age": "entryage ageentry ageatentry startage ageentree agedebut",
    "exit_age": "exitage ageexit ageatexit endage agesortie agefin",
    "died": "died dead isdead death deceased event status deces decede",
    "age": "age x ages agegroup ageband trancheage",
    "duration": "duration policyyear polyr dur anciennete anneepolice",
    "year": "year calendaryear period annee an exercice",
    "deaths": "deaths death deathcount dx deces nbdeces nombredeces",
    "exposure": "exposure exposures exposurecount exposed ex personyears exposition expo",
    "rate": "rate mx deathrate taux tauxmortalite",
    "lx": "lx survivors survivants",
    "qx": "qx q quotient quotients",
}
_SETS = {field: set(names.split()) for field, names in _NAMES.items()}
_LINKS = {"of", "de", "d", "du", "la", "le", "l", "the"}
_DATE = r"date|dat|dte|dt"
_CODE = r"code|cod|cd|libelle|lib"
_IDENTIFIER = r"identifiant|identifier|reference|numero|number|ident|code|num|ref|key|nr|no|id|n"
PERSONAL = ("policy_id", "life_id", "claim_id", "birth_date", "last_name", "first_name")


def resembles(header: str, field: str) -> bool:
    """Whether the header is a usual name for the field."""
    if fold(header) == fold(field):
        return True
    bare = "".join(words_of(header))
    filler = _DATE if field.endswith("_date") else _IDENTIFIER if field.endswith("_id") else _CODE
    stems = {bare}
    for word in filler.split("|"):
        stems |= {bare.removeprefix(word), bare.removesuffix(word)}
    return bool(stems & _SETS.get(field, set()))


def words_of(header: str) -> list[str]:
    """`DateOfBirth (UTC)` gives `date` and `birth`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[°º]|\(.*\)", " ", unicodedata.normalize("NFC", header))
    return [word for word in map(fold, re.split(r"[\W_]+", spaced)) if word and word not in _LINKS]
