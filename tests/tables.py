"""Small files and graphs that the tests of several formats share."""

import networkx as nx
import openpyxl

EDGES = """from,to,name,cost,time,pollution,toll,toll_min,toll_max
1,2,Rue de l'Église,0.5,1.25,1200.5,true,0.25,5.5
2,3,Müller Straße,1.5,2.125,2400,false,,
3,1,Ring,2,4,3100.25,false,,
"""


def saved(folder, content, name="file.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def ring(nodes=(1, 2, 3)):
    graph = nx.MultiDiGraph()
    nx.add_cycle(graph, nodes, cost=1.0, time=1.0, pollution=1.0)
    return graph


def edges_of(graph):
    return {(u, v, key): data for u, v, key, data in graph.edges(keys=True, data=True)}


def with_decimal_commas(text, delimiter=";"):
    return text.replace(",", delimiter).replace(".", ",")


# Ways to save one table. Each takes the clean text, and gives bytes or text.
SAVINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": with_decimal_commas,
    "tabs and decimal commas": lambda text: with_decimal_commas(text, "\t"),
    "delimiter hint": lambda text: "sep=;\n" + with_decimal_commas(text),
    "title": lambda text: "Trips from origin to destination, 2025; draft\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n,,,\n"),
    "padding": lambda text: text.replace(",", " , "),
    "trailing delimiters": lambda text: text.replace("\n", ",,\n"),
    "header case": lambda text: text.split("\n", 1)[0].upper() + "\n" + text.split("\n", 1)[1],
    "quotes": lambda text: "\n".join('"' + x.replace(",", '" , "') + '"' for x in text.split("\n")),
    "float ids": lambda text: text.replace("\n1,", "\n1.0,").replace("\n3,", "\n3.0,"),
    "comment": lambda text: text + "# checked in May\n",
}
