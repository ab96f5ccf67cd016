"""The names of a model's classes, where the model does not bring its own."""

# In the order of Lin et al. (2014), spelt as in their annotation files.
_COCO = """person, bicycle, car, motorcycle, airplane, bus, train, truck, boat, traffic light, fire hydrant, stop sign,
parking meter, bench, bird, cat, dog, horse, sheep, cow, elephant, bear, zebra, giraffe, backpack, umbrella, handbag,
tie, suitcase, frisbee, skis, snowboard, sports ball, kite, baseball bat, baseball glove, skateboard, surfboard,
tennis racket, bottle, wine glass, cup, fork, knife, spoon, bowl, banana, apple, sandwich, orange, broccoli, carrot,
hot dog, pizza, donut, cake, chair, couch, potted plant, bed, dining table, toilet, tv, laptop, mouse, remote, keyboard,
cell phone, microwave, oven, toaster, sink, refrigerator, book, clock, vase, scissors, teddy bear, hair drier,
toothbrush"""
COCO = tuple(name.strip() for name in _COCO.split(","))

# People, vehicles and animals. The other classes stand about or are carried: a rucksack is no second passer-by.
_COCO_MOVERS = (*range(9), *range(14, 24))


def usual_classes(labels: tuple[str, ...]) -> list[int]:
    """The classes to look for when the user names none: of COCO those that move by themselves, else all."""
    is_coco = len(labels) == len(COCO) and labels[:3] == COCO[:3]  # The later names have several spellings.
    return list(_COCO_MOVERS if is_coco else range(len(labels)))
