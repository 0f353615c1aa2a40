"""What a column's name says: the quantity and the place, in the languages of common exports."""

import re
import unicodedata
from functools import lru_cache

_LETTERS = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "ı": "i"})


def plain(text: str) -> str:
    """Lower case without accents; `m³` becomes `m3`."""
    letters = unicodedata.normalize("NFKD", text[:300]).casefold().translate(_LETTERS)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """The words of a name, one space apart: `InletFlow_2` gives `inlet flow 2`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{3})(?=[A-Z][a-z]{2})", " ", text[:300])
    spaced = re.sub(r"[\u3040-\u9fff\uac00-\ud7af]+", r" \g<0> ", spaced)  # these scripts leave no spaces
    return " ".join(re.findall(r"[^\W\d_]+|\d+|%", plain(spaced)))


def squeezed(text: str) -> str:
    """A name without case, spaces or punctuation, for comparing."""
    return words(text).replace(" ", "")


class Vocabulary:
    """Patterns for whole words. `name in vocabulary` asks whether the name holds one of them."""

    def __init__(self, patterns: str) -> None:
        either = "|".join(patterns.split()).replace("_", " ")
        self._pattern = re.compile(rf"(?<!\S)(?:{either})(?!\S)")

    def __contains__(self, name: str) -> bool:
        return self._pattern.search(words(name)) is not None

    def is_all_of(self, name: str) -> bool:
        return self._pattern.fullmatch(words(name)) is not None


TIME = Vocabulary(r"""
    t ts time\w* date\w* datum\w* zeit\w* uhrzeit fecha\w* hora\w* tiempo temps heures? horodat\w* tijd\w*
    data ora tid\w* dato czas cas days? tage? dia jours? dag hours? stunden? minutes? seconds? elapsed
    epoch unix\w* дата время 时间 日期 日時""")
SIDE_TIME = Vocabulary(
    r"analy\w* report\w* creat\w* updat\w* modif\w* export\w* receiv\w* print\w* end ende to bis until stop"
    r" run\w* duration laufzeit peak max\w*"
)
YEAR = Vocabulary("year yr yyyy jahr ano anno annee jaar rok")
MONTH = Vocabulary("month mon mo monat mes mese mois maand")
DAY = Vocabulary("day dd tag dia giorno jour dag")
HOUR = Vocabulary("hours? hr hh h stunde hora ora heure uur hour_(?:ending|of_day)")
MINUTE = Vocabulary("minutes? min minuto minuut")
SECOND = Vocabulary("seconds? sec sekunde segundo seconde")

FLOW = Vocabulary(r"""
    q q(?:i|in|inf|zu|ein|e|eff|out|ab|tot|d|h) (?:in|out|influent|effluent)?flows?(?:rate|meter|in|out)?
    discharge caudal\w* debit debiet\w* \w*durchfluss\w* zufluss\w* (?:\w*wasser|zulauf|ablauf)menge
    volumenstrom portata vazao przeplyw\w* prutok\w* \w*flode virtaama debi расход\w* \w*流量""")
COD = Vocabulary(r"""
    (?:t|total|inf?|eff)?cod(?:t|tot|total|cr|in|inf|out|eff)? csb(?:ges|hom|zu)? dqot? dcot? czv chzt chsk
    koi хпк chemical_oxygen_demand chemischer_sauerstoffbedarf demanda_quimica\w*""")
AMMONIUM = Vocabulary(r"nh_[34] nnh_4 s_?nh ammoni\w* amonio")
TEMPERATURE = Vocabulary(r"temp (?:water|wasser)?temperat\w* температура \w*温度 水温")
NOT_OF_WATER = Vocabulary(r"""
    air\w* \w*luft\w* aire lucht\w* ambient\w* outside outdoor aussen\w* weather digest\w* faul\w* sludge room
    motor blower m(?:in|ax)(?:imum)? dew""")
NOT_A_TOTAL = Vocabulary(r"""
    sol soluble dissolved filt\w* gelost particulate limit\w* grenzwert permit target setpoint sp removal
    rd efficiency ratio % loads? \w*fracht carga charge vracht kg(?!_m_) mmol bod bsb dbo lbs?
    flag status quality qual cod_[np]$ cod_(?:impianto|punto|estacion|planta|muestra|campione|postal)""")
NOT_WATER = Vocabulary(r"""
    air\w* \w*luft\w* aire lucht \w*gas\w* blower sludge \w*schlamm\w* lodos? fangos? boues? slib ras was
    rls recycle recirc\w* return purge q_[rwpa] polymer\w* dos(?:e|ing) chemical nm_3 rain\w* temp\w* ph
    bod bsb dbo tss tkn level setpoint sp limit\w* flag status quality qual code unit units""")
INLET = Vocabulary(r"""
    inf infl influent\w* inlet inflow\w* incoming raw intake headworks q_?(?:i|in|inf|zu|ein) (?:cod|flow)inf?
    in(?!_(?:m|mg|l|g|kg|ml|mgd|gpm|cfs|cbm|ppm)\b) \w*zulauf\w* zufluss\w* entrada a?fluente entree
    ingresso indlob inloop inkommande doplyw\w* pritok вход\w* 进水\w*""")
OUTLET = Vocabulary(r"""
    eff effl\w* outlet outflow\w* outfall out final treated q_?(?:eff|out|ab) (?:cod|flow)(?:out|eff)
    \w*ablauf\w* salida saida efluente sortie uscita udlob afloop odplyw\w* odtok выход\w* 出水\w*""")

VALUE = Vocabulary(r"results? values? val reading measurement \w*wert valor valeur valore waarde resultado")
UNIT = Vocabulary("units? uom einheit unidad(?:es)? unite unita eenheid")
PARAMETER = Vocabulary(r"""
    param\w* analyte variable determinand characteristic\w* quantity tag\w* signal sensor channel metric
    measure messgro\w*""")
SITE = Vocabulary(r"""
    site\w* location\w* station\w* plant facility works wwtp point outfall stream \w*stelle \w*anlage standort
    ort planta estacion punto locatie meetpunt""")

QUALITY = Vocabulary(r"quality qualitat calidad qualite status flag validity")
BAD = Vocabulary(r"bad\w* invalid fault\w* fail\w* error schlecht ungultig gestort")
ABOUT_A_ROW = Vocabulary(r"status state mode quality flag operator comments? notes? remarks? alarm\w* weather")


def place(name: str) -> int:
    """1 for the plant's inlet, -1 for its outlet, 0 if the name does not say."""
    return -1 if name in OUTLET else int(name in INLET)
