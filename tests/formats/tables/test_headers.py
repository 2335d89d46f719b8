"""What a header means, in seven languages, and which unused columns get a warning."""

import pytest
from rule_twins import LINE, line

import jaxvrp
from jaxvrp.formats.results.stored import fingerprint
from jaxvrp.formats.tables import vocabulary
from jaxvrp.formats.tables.cells import word_in

STOPS = ["Depot;48,0;11,0;0;0;;", "A;48,1;11,0;12;5;8:00;12:00", "B;48,2;11,1;30;10;9:00;17:00"]
FLEET = ["Ada;900;8:00;16:30;30;50;0,4;25;20", "Ben;600;8:00;12:00;;40;0,3;22;15"]
HEADERS = {
    "English": (
        "name;latitude;longitude;weight (kg);service;opens;closes",
        "driver;payload (kg);start;end;break;fixed cost;cost per km;cost per hour;max stops",
    ),
    "French": (
        "Client;Latitude;Longitude;Poids (kg);Temps de service;Ouverture;Fermeture",
        "Chauffeur;Charge utile (kg);Début;Fin;Pause;Coût fixe;Coût/km;Coût horaire;"
        "Nombre max d'arrêts",
    ),
    "German": (
        "Kunde;Breitengrad;Längengrad;Gewicht (kg);Servicezeit (Minuten);Zeitfenster von;"
        "Zeitfenster bis",
        "Fahrer;Nutzlast (kg);Arbeitsbeginn;Arbeitsende;Pausendauer;Fixkosten;Kosten pro km;"
        "Stundensatz;Max. Stopps",
    ),
    "Spanish": (
        "Cliente;Latitud;Longitud;Peso (kg);Tiempo de servicio;Desde;Hasta",
        "Conductor;Capacidad (kg);Inicio;Fin;Descanso;Coste fijo;Coste por km;€/hora;"
        "Máximo de paradas",
    ),
    "Dutch": (
        "Klant;Breedtegraad;Lengtegraad;Gewicht (kg);Servicetijd;Van;Tot",
        "Chauffeur;Laadvermogen (kg);Begintijd;Eindtijd;Pauze;Vaste kosten;Kosten per km;"
        "Uurtarief;Max stops",
    ),
    "Italian": (
        "Cliente;Latitudine;Longitudine;Peso (kg);Tempo di servizio;Dalle;Alle",
        "Autista;Portata (kg);Ora inizio;Ora fine;Pausa;Costo fisso;Costo al km;Costo orario;"
        "Fermate massime",
    ),
    "Portuguese": (
        "Cliente;Latitude;Longitude;Peso (kg);Tempo de atendimento;Início da janela;Fim da janela",
        "Motorista;Capacidade (kg);Início do turno;Fim do turno;Intervalo;Custo fixo;"
        "Custo por km;Custo por hora;Máximo de paradas",
    ),
}


@pytest.mark.parametrize("language", list(HEADERS)[1:])
def test_a_language_gives_what_english_gives(write, language):
    def read(name):
        stops, fleet = (
            write(f"{at}.csv", "\n".join([header, *rows]))
            for at, (header, rows) in enumerate(zip(HEADERS[name], (STOPS, FLEET), strict=True))
        )
        return jaxvrp.read(stops, fleet=fleet)

    theirs, english = read(language), read("English")
    assert len(english.fleet.limits.stored()) == 5 and not theirs.warnings
    assert (fingerprint(theirs), theirs.fleet.names.tolist()) == (
        fingerprint(english),
        ["Ada", "Ben"],
    )


@pytest.mark.parametrize(
    "header",
    [
        "Quantité",
        "Nombre de colis",
        "Anzahl Paletten",
        "Liefermenge",
        "Cantidad",
        "Aantal",
        "Quantità",
        "Qtd",
        "Number of boxes",
    ],
)
def test_names_of_a_demand(header):
    assert line(**{header: [1, 2, 3]}).tasks.demand.tolist() == [1, 2, 3]


def test_a_word_that_is_english_too_is_foreign_only_among_foreign_headers():
    english = line(Van=[1, 2, 1], Charge=[5, 6, 7])
    assert not (english.has_windows or english.tasks.demand.any())
    assert line(Charge=[5, 6, 7], Remarque=["", "", ""]).tasks.demand.tolist() == [5, 6, 7]


def test_foreign_units_days_and_kinds_of_load():
    assert line(**{"Durée (heures)": [1, 0.5, "30 minutos"]}).tasks.service.tolist() == [60, 30, 30]
    days = {"Lundi": [1, 1, 1], "Mardi": [1, 0, 1]}
    assert line(fleet={"Jours": ["mardi", "lun-mar"]}, **days).workdays.tolist() == [[0, 1], [1, 1]]
    assert line(SO=[7, 8, 9], DO=[4, 5, 6]).days == 1
    fleet = {"Capacidad volumen": [6], "Capacidad peso": [900]}
    assert line(fleet=fleet, Peso=[1, 2, 3], Volumen=[1, 1, 1]).fleet.capacities.sum() == 906


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Cost per hour (overtime)", 40),
        ("Weekend rate/h", 40),
        ("Waiting cost per hour", 40),
        ("Cost per km over 100", 2),
        ("Cost (per stop)", 2),
        ("Kosten pro Überstunde", 40),
        ("Preferred end", "15:00"),
        ("Shift end (preferred)", "15:00"),
        ("Battery capacity", 2),
        ("Capacity (kWh)", 2),
        ("Return capacity", 2),
        ("Hours (per week)", 2),
        ("Tail lift", "no"),
        ("Axles", 2),
    ],
)
def test_a_fleets_column_that_means_something_else_is_not_used(header, cell):
    plain, qualified = (line(fleet={"name": ["Ada"]} | more) for more in ({}, {header: [cell]}))
    assert fingerprint(qualified) == fingerprint(plain)
    assert f"{header!r} looks like a constraint" in qualified.warnings[0]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Window (preferred)", "8:00-9:00"),
        ("Preferred vehicle", "Ada"),
        ("Closes (soft)", "9:00"),
        ("Return demand", 5),
        ("Weight (returns)", 5),
        ("Service (min/pallet)", 5),
        ("Service (€)", 5),
        ("Load min", 5),
        ("Poids retour", 5),
        ("Priorität", 1),
        ("Driver", "Ada"),
        ("Refrigerated", "yes"),
        ("Remark", "cancelled"),
    ],
)
def test_a_stops_column_that_means_something_else_is_not_used(header, cell):
    plain, qualified = (
        line(fleet={"name": ["Ada"]}, **more) for more in ({}, {header: [cell] * 3})
    )
    assert fingerprint(qualified) == fingerprint(plain)
    assert f"{header!r} looks like a constraint" in qualified.warnings[0]


@pytest.mark.parametrize(
    ("header", "rate"),
    [("Driver cost per hour", 1), ("Rate (€/h)", 1), ("Hourly wage", 1), ("Cost per minute", 60)],
)
def test_a_word_that_changes_nothing_may_stand_in_a_rate(header, rate):
    assert line(fleet={header: [60]}).fleet.per_duration.tolist() == [rate]


def test_fuel_is_a_kind_of_load_where_the_stops_order_it():
    fleet = {"Fuel capacity": [900], "capacity water": [50]}
    instance = line(fleet=fleet, demand_fuel=[1, 2, 3], demand_water=[1, 1, 1])
    assert instance.fleet.capacities.tolist() == [[900, 50]]


def test_columns_that_only_describe_get_no_warning():
    of_vans = {
        "Van": "Sprinter",
        "Vehicle type": "van",
        "Driver phone": "0171 555",
        "Mobile": 171555,
    }
    of_vans |= {"Vehicle name": "Berta", "Plate": "B-X 1", "Year": 2019, "Staff no": 4711}
    of_stops = {
        "Phone": 171555,
        "Customer service email": "a@example.org",
        "Delivery notes": "ring",
    }
    of_stops |= {
        "Postcode": 10115,
        "Created": "2026-03-02 9:00",
        "Order": "A-17",
        "Telefon": "030 1",
    }
    fleet = {"name": ["Ada"]} | {header: [cell] for header, cell in of_vans.items()}
    stops = {header: [cell] * 3 for header, cell in of_stops.items()}
    instance = line(fleet=fleet, demand=[1, 2, 3], **stops)
    assert instance.warnings == () and "Fleet columns not used: Van," in " ".join(instance.notes)


@pytest.mark.parametrize(
    "text",
    [
        "name,skills\nAda,gas; lift; cold\nBen,gas; lift; cold\n",
        "name,skills\nAda,gas|lift\nBen,gas|lift\n",
        "name,skills (a; b)\nAda,gas; lift\nBen,gas; lift\n",
        "Our drivers\n\nname,skills\nAda,gas; lift\nBen,gas; lift\n",
        "Drivers, Monday\nname;skills\nAda;gas, lift\nBen;gas, lift\n",
        "name\tskills\nAda\tgas; lift\nBen\tgas; lift\n",
    ],
)
def test_the_separator_is_one_that_the_header_has(write, text):
    instance = jaxvrp.read(LINE | {"skills": ["", "lift", "", ""]}, fleet=write("f.csv", text))
    assert instance.fleet.names.tolist() == ["Ada", "Ben"] and not instance.skill_names


def test_demands_without_a_header_lose_no_row(write):
    with pytest.raises(jaxvrp.InputError, match="has no header, since row 1 holds numbers"):
        jaxvrp.read(LINE, demands=write("q.csv", "A,5\nB,3\n"))


def test_a_name_is_ruled_out_quickly_only_if_its_translation_lacks_the_words():
    words = ("depot", "warehouse", "base")
    names = [*vocabulary._table().senses, "Entrepôt Nord", "ＤＥＰＯＴ", "Lager-2", "Bakery"]
    saying = [name for name in names if set(words) & set(word_in(name).split())]
    assert len(saying) > 5 and all(vocabulary.may_say(name, words) for name in saying)
    assert not vocabulary.may_say("Bakery", words)
