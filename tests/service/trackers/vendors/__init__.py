"""The trackers, each with its vendor's paging, limits, failures, signatures and export."""

from tests.service.trackers.vendors.azure_devops_server import AzureDevOpsServer
from tests.service.trackers.vendors.bugzilla_server import BugzillaServer
from tests.service.trackers.vendors.github_server import GitHubServer
from tests.service.trackers.vendors.gitlab_server import GitLabServer
from tests.service.trackers.vendors.jira_server import JiraCloudServer, JiraDataCenterServer
from tests.service.trackers.vendors.redmine_server import RedmineServer
from tests.service.trackers.vendors.sentry_server import SentryServer

VENDORS = (
    GitHubServer,
    GitLabServer,
    JiraCloudServer,
    JiraDataCenterServer,
    SentryServer,
    BugzillaServer,
    RedmineServer,
    AzureDevOpsServer,
)
