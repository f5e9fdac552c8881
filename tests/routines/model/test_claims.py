"""The order of claims, which of them are one fact, and the `Story` of other packages."""

import random

import pytest

from crimeflow.routines import Cell, Limits, Publish, Rank, Result, Story, say
from crimeflow.routines.model.contract.claims import (
    Claim,
    Kind,
    Scope,
    Subject,
    evidence,
    most_pressing,
)
from crimeflow.runner.planning.codec import decode, encode

TOTAL, ZONES = Subject(Scope.TOTAL), Subject(Scope.EVERY_ZONE)
THEFT, EAST = Subject(Scope.GROUP, group="Theft"), Subject(Scope.ZONE, zone="East")


def texts(claims):
    return [claim.text for claim in claims]


def test_claims_go_by_kind_then_scope_then_span_then_evidence():
    def rise(group, p, **more):
        return Claim(Kind.RISE, Subject(Scope.GROUP, group=group), group, None, evidence(p), **more)

    in_order = [
        Claim(Kind.DOUBT, TOTAL, "doubt"),
        Claim(Kind.RISE, TOTAL, "total", strength=evidence(0.04)),
        rise("weak, this month", 0.04, on_main_span=True),
        rise("strong", 1e-200),
        rise("weak", 0.01),
        Claim(Kind.RISE, EAST, "zone", strength=evidence(0)),
        Claim(Kind.ALERT, Subject(Scope.CLUSTER), "alert"),
        Claim(Kind.FALL, TOTAL, "fall"),
        Claim(Kind.STEADY, ZONES, "steady"),
    ]
    assert most_pressing(random.Random(0).sample(in_order, len(in_order))) == in_order


def test_one_subject_rises_once_but_every_cluster_and_doubt_is_its_own_fact():
    at_night = Subject(Scope.GROUP, ("at night",), "Theft")
    claims = [
        Claim(Kind.RISE, THEFT, "this year", strength=1),
        Claim(Kind.RISE, THEFT, "this month", strength=2),
        Claim(Kind.RISE, at_night, "at night"),
        Claim(Kind.FALL, THEFT, "on last month"),
        *(Claim(Kind.ALERT, Subject(Scope.CLUSTER, zone="East"), text) for text in "ab"),
        *(Claim(Kind.DOUBT, TOTAL, text) for text in ("June", "July", "June")),
    ]
    told = ["June", "July", "this month", "at night", "a", "b", "on last month"]
    assert texts(most_pressing(claims)) == told


@pytest.mark.parametrize(
    ("steady", "kind", "other", "belied"),
    [
        (TOTAL, Kind.FALL, TOTAL, True),
        (TOTAL, Kind.RISE, THEFT, False),
        (TOTAL, Kind.DOUBT, TOTAL, False),
        (ZONES, Kind.RISE, EAST, True),
        (ZONES, Kind.ALERT, Subject(Scope.CELL), True),
        (ZONES, Kind.RISE, Subject(Scope.ZONE, ("at night",), zone="East"), False),
        (ZONES, Kind.RISE, TOTAL, False),
    ],
)
def test_what_belies_a_claim_that_nothing_changed(steady, kind, other, belied):
    assert Claim(Kind.STEADY, steady, "").is_belied_by(Claim(kind, other, "")) == belied


@pytest.mark.parametrize("rank", Rank)
def test_a_story_reads_the_same_as_a_claim_and_after_the_cache(rank):
    story = Story(say("Text."), rank, 3.0, "topic", "East" if rank != Rank.LEAD else None)
    (claim,) = decode(encode(Result(stories=[story.as_claim()]))).claims
    assert Story(claim.text, claim.rank, claim.size, claim.topic, claim.zone) == story
    assert claim == story.as_claim() and isinstance(claim.kind, Kind)


def test_stories_of_one_topic_are_told_once_and_the_larger_first():
    stories = [
        Story(text, Rank.RISE, size, topic) for size, (text, topic) in enumerate(["ax", "by"])
    ]
    result = Result(stories=[*stories, Story("c", Rank.QUIET, 9, "x")])
    assert texts(most_pressing(result.claims)) == ["b", "a"]


def test_a_public_claim_names_no_selection_by_a_cell():
    selection = say("at night"), say("at {address}", address=Cell("2 High St"))
    result = Result(stories=[Claim(Kind.RISE, Subject(Scope.TOTAL, selection), say("Up."))])
    (claim,) = Publish(findings=True).of(result, None, None, Limits(5, 1), []).claims
    assert claim.subject.selection == ("at night", "in a selection")
