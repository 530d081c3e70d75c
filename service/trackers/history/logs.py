"""The change log of each kind of tracker that keeps one. Sentry's tells too little to replay."""

from typing import Any

from service.trackers.history.change_log import ChangeLog
from service.trackers.vendors.azure_devops_log import AzureDevOpsLog
from service.trackers.vendors.bugzilla_log import BugzillaLog
from service.trackers.vendors.github_log import GitHubLog
from service.trackers.vendors.gitlab_log import GitLabLog
from service.trackers.vendors.jira_log import JiraLog
from service.trackers.vendors.redmine_log import RedmineLog

CHANGE_LOGS: dict[str, type[ChangeLog[Any]]] = {
    "azure_devops": AzureDevOpsLog,
    "bugzilla": BugzillaLog,
    "github": GitHubLog,
    "gitlab": GitLabLog,
    "jira": JiraLog,
    "redmine": RedmineLog,
}
