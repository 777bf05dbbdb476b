import pytest

from dva_pipeline.jobs.fleets import workspace_folders


@pytest.mark.parametrize(
    ("listed", "folders"),
    [
        ("/srv/east:/srv/west/", {"east": "/srv/east", "west": "/srv/west"}),
        (" /srv/east, w=/srv/west,\n", {"east": "/srv/east", "w": "/srv/west"}),
        ("/srv/Acme, Inc.:/srv/Québec", {"acme_inc": "/srv/Acme, Inc.", "quebec": "/srv/Québec"}),
        ("/a/dva:/b/dva:/a/dva", {"dva": "/a/dva", "dva_2": "/b/dva"}),
        ("/srv/k=v:/srv/東", {"k_v": "/srv/k=v", "fleet": "/srv/東"}),
    ],
)
def test_a_fleet_is_named_for_its_folder_unless_it_is_given_a_name(listed, folders):
    assert workspace_folders({"DVA_WORKSPACES": listed}) == folders


@pytest.mark.parametrize(
    ("listed", "others"),
    [("", {}), ("/srv/new", {"new": "/srv/new"}), ("/srv/old:/srv/new", {"new": "/srv/new"})],
)
def test_the_single_workspace_keeps_its_plain_ids(listed, others):
    variables = {"DVA_WORKSPACE": "/srv/old", "DVA_WORKSPACES": listed}
    assert workspace_folders(variables) == {"": "/srv/old"} | others


def test_a_folder_that_only_holds_the_fleets_is_not_one(tmp_path):
    variables = {"DVA_WORKSPACE": str(tmp_path), "DVA_WORKSPACES": f"{tmp_path}/east"}
    assert list(workspace_folders(variables)) == ["east"]
    (tmp_path / "dva.toml").touch()
    assert list(workspace_folders(variables)) == ["", "east"]
