"""`regrasp recipes`."""

import argparse

from regrasp_edge.command_line import add_json_option, print_json
from regrasp_edge.files import read_text
from regrasp_trainer import parts
from regrasp_trainer.recipes.recipe import load_recipe, recipe_names, recipe_path

_KINDS: dict[str, parts.Kind] = {
    "cleaning": "cleaning",
    "features": "feature",
    "selectors": "selector",
    "members": "member",
    "fusions": "fusion",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--show", metavar="NAME", help="print one recipe, to copy and change")
    add_json_option(parser)


def run(args: argparse.Namespace) -> None:
    if args.show:
        text = read_text(recipe_path(args.show))
        if args.json:
            print_json({"toml": text})
        else:
            print(text, end="")
        return
    listing = {"recipes": {name: load_recipe(name).description for name in recipe_names()}}
    for title, kind in _KINDS.items():
        listing[title] = {name: part.summary for name, part in parts.catalogue(kind).items()}
    if args.json:
        print_json({title: list(summaries) for title, summaries in listing.items()})
        return
    width = max(len(name) for summaries in listing.values() for name in summaries)
    for title, summaries in listing.items():
        print(title.capitalize())
        print("".join(f"  {name:{width}}  {summary}\n" for name, summary in summaries.items()))
